//! Which names object files define, and which the code that can be reached still needs.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget, Symbol, SymbolKind};

const CALL: u8 = 0xe8;
const JUMP: u8 = 0xe9;

/// How a name is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Call,
    Address,
}

enum Target {
    Section(usize),
    Name(String, Use),
}

struct Definition {
    /// A variable that is only declared, as old compilers allowed in a header, has none.
    section: Option<usize>,
    is_weak: bool,
    is_function: bool,
}

/// One object file.
pub(super) struct Unit {
    pub(super) file: String,
    pub(super) code: Vec<u8>,
    /// The name and the size of the largest thing in it.
    pub(super) largest: (String, u64),
    definitions: BTreeMap<String, Definition>,
    /// The function that each section of code has.
    functions: HashMap<usize, String>,
    /// What each section refers to.
    targets: HashMap<usize, Vec<Target>>,
}

/// What a program needs, from its root on.
#[derive(Default)]
pub(super) struct Needs {
    /// The names that nothing defines, each with its use, and a file and a function that have that.
    pub(super) missing: BTreeMap<String, (Use, String, String)>,
    /// Those that only a weak definition of ours meets.
    pub(super) weak: BTreeSet<String>,
}

impl Unit {
    /// `None` if `code` is no object file.
    pub(super) fn read(file: &str, code: Vec<u8>) -> Option<Self> {
        let object = object::File::parse(&*code).ok()?;
        let mut definitions = BTreeMap::new();
        for symbol in object
            .symbols()
            .filter(|symbol| symbol.is_global() && !symbol.is_undefined())
        {
            let definition = Definition {
                section: symbol.section_index().map(|index| index.0),
                is_weak: symbol.is_weak(),
                is_function: symbol.kind() == SymbolKind::Text,
            };
            definitions.insert(symbol.name().ok()?.into(), definition);
        }
        let mut targets: HashMap<usize, Vec<Target>> = HashMap::new();
        for section in object
            .sections()
            .filter(|section| !section.name().is_ok_and(|name| name.starts_with(".debug")))
        {
            for (offset, relocation) in section.relocations() {
                let RelocationTarget::Symbol(index) = relocation.target() else {
                    continue;
                };
                let symbol = object.symbol_by_index(index).ok()?;
                // On an x86-64 a variable is addressed from the instruction too, so the opcode must tell.
                let opcode = section.data().ok()?.get((offset as usize).wrapping_sub(1));
                let used = match (relocation.kind(), opcode) {
                    (object::RelocationKind::Absolute, _) => Use::Address,
                    (_, Some(&(CALL | JUMP))) => Use::Call,
                    _ => Use::Address,
                };
                targets
                    .entry(section.index().0)
                    .or_default()
                    .push(match symbol.section_index() {
                        Some(section) if symbol.is_local() => Target::Section(section.0),
                        _ => Target::Name(symbol.name().ok()?.into(), used),
                    });
            }
        }
        let named = |symbol: &Symbol<'_, '_>| {
            symbol
                .name()
                .unwrap_or_default()
                .split('.')
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        let largest = object
            .symbols()
            .max_by_key(ObjectSymbol::size)
            .map(|symbol| (named(&symbol), symbol.size()));
        let functions = object
            .symbols()
            .filter(|symbol| symbol.kind() == SymbolKind::Text);
        let functions = functions
            .filter_map(|symbol| Some((symbol.section_index()?.0, named(&symbol))))
            .collect();
        Some(Self {
            largest: largest.unwrap_or_default(),
            functions,
            file: file.into(),
            code,
            definitions,
            targets,
        })
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.definitions.keys().map(String::as_str)
    }

    pub(super) fn defines(&self, name: &str) -> bool {
        self.definitions.contains_key(name)
    }

    pub(super) fn defines_function(&self, name: &str) -> bool {
        self.definitions
            .get(name)
            .is_some_and(|definition| definition.is_function)
    }
}

/// Follows every reference from `root`, choosing among definitions as the linker does.
pub(super) fn needs(units: &[Unit], root: &str) -> Needs {
    let (mut needs, mut seen) = (Needs::default(), BTreeSet::new());
    let root = Target::Name(root.into(), Use::Address);
    let mut pending = vec![(0, None::<&String>, &root)];
    while let Some((user, function, target)) = pending.pop() {
        let (unit, section) = match target {
            Target::Section(section) => (user, Some(*section)),
            Target::Name(name, used) => {
                let definitions = units
                    .iter()
                    .enumerate()
                    .filter_map(|(position, unit)| Some((position, unit.definitions.get(name)?)));
                let Some((unit, definition)) = definitions.min_by_key(|(_, definition)| {
                    (definition.is_weak, definition.section.is_none())
                }) else {
                    needs.missing.entry(name.clone()).or_insert((
                        *used,
                        units[user].file.clone(),
                        function.cloned().unwrap_or_default(),
                    ));
                    continue;
                };
                if definition.is_weak {
                    needs.weak.insert(name.clone());
                }
                (unit, definition.section)
            }
        };
        if let Some(section) = section.filter(|&section| seen.insert((unit, section))) {
            pending.extend(
                units[unit]
                    .targets
                    .get(&section)
                    .into_iter()
                    .flatten()
                    .map(|target| (unit, units[unit].functions.get(&section), target)),
            );
        }
    }
    needs
}
