//! Reading C, with tree-sitter's parser. It recovers from what it does not know, such as a macro.

use std::{collections::BTreeSet, iter};

use tree_sitter::{Node, Parser, Tree};

/// A file of C, and its syntax tree.
pub(crate) struct CFile<'a> {
    code: &'a str,
    tree: Tree,
}

/// `root` and all below it, in the order of the text. It does not look inside a node that `is_closed`.
pub(crate) fn nodes_below<'t>(
    root: Node<'t>,
    is_closed: impl Fn(Node<'t>) -> bool,
) -> impl Iterator<Item = Node<'t>> {
    let mut pending = vec![root];
    iter::from_fn(move || {
        let node = pending.pop()?;
        if !is_closed(node) {
            pending.extend(children(node).into_iter().rev());
        }
        Some(node)
    })
}

/// `root` and all below it, in the order of the text.
pub(crate) fn descendants(root: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    nodes_below(root, |_| false)
}

/// The parts of `node`, such as the statements of a block.
pub(crate) fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk()).collect()
}

impl<'a> CFile<'a> {
    pub(crate) fn parse(code: &'a str) -> Self {
        let mut parser = Parser::new();
        parser
            .set_language(&tree_sitter_c::LANGUAGE.into())
            .expect("the grammar suits the parser");
        Self {
            code,
            tree: parser
                .parse(code, None)
                .expect("nothing cancels the parser"),
        }
    }

    pub(crate) fn root(&self) -> Node<'_> {
        self.tree.root_node()
    }

    pub(crate) fn text(&self, node: Node<'_>) -> &'a str {
        &self.code[node.byte_range()]
    }

    /// The names of the variables and functions in `node`.
    pub(crate) fn names_in(&self, node: Node<'_>) -> impl Iterator<Item = &'a str> {
        descendants(node)
            .filter(|node| node.kind() == "identifier")
            .map(|node| self.text(node))
    }

    /// The names that stand outside all functions' bodies, where a definition would.
    pub(crate) fn outer_names(&self) -> BTreeSet<&'a str> {
        let nodes = nodes_below(self.root(), |node| node.kind() == "compound_statement");
        nodes
            .filter(|node| node.kind().ends_with("identifier"))
            .map(|node| self.text(node))
            .collect()
    }

    /// The names that a declaration or a definition of a function declares.
    pub(crate) fn declared_by(&self, node: Node<'_>) -> Vec<&'a str> {
        let mut cursor = node.walk();
        let declarators = node.children_by_field_name("declarator", &mut cursor);
        declarators
            .filter_map(|declarator| self.names_in(declarator).next())
            .collect()
    }

    /// The name and the body of each function.
    pub(crate) fn functions(&self) -> impl Iterator<Item = (&'a str, Node<'_>)> {
        let nodes = nodes_below(self.root(), |node| node.kind() == "compound_statement");
        nodes
            .filter(|node| node.kind() == "function_definition")
            .filter_map(|node| {
                Some((
                    *self.declared_by(node).first()?,
                    node.child_by_field_name("body")?,
                ))
            })
    }
}
