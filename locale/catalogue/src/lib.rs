//! Compiles the catalogues in, so that a translation with a wrong placeholder does not build.
//!
//! A message is its English text, as in gettext. One that a catalogue lacks stays English, and a test names it.

use std::{collections::BTreeMap, sync::LazyLock};

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::{
    Expr, LitStr, Token,
    parse::{Parse, ParseStream},
    parse_macro_input,
};

type Catalogue = BTreeMap<String, String>;

static MESSAGES: LazyLock<Catalogue> = LazyLock::new(|| read(include_str!("../zh/messages.po")));

fn read(text: &str) -> Catalogue {
    let file = polib::po_file::parse_from_reader(text.as_bytes()).expect("it is a PO file");
    file.messages()
        .filter(|message| message.is_translated())
        .filter_map(|message| Some((message.msgid().into(), message.msgstr().ok()?.into())))
        .collect()
}

/// A format string, and the arguments after it.
struct Message(LitStr, Tokens);

impl Parse for Message {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        Ok(Self(input.parse()?, input.parse()?))
    }
}

impl Message {
    /// Code that chooses by the locale between the `wording` of the English text and of the Chinese.
    fn in_each_language(&self, wording: impl Fn(&LitStr, &Tokens) -> Tokens) -> TokenStream {
        let Self(english, arguments) = self;
        let text = english.value();
        // With the span of the English text, `{name}` finds the same variable.
        let chinese = LitStr::new(MESSAGES.get(&text).unwrap_or(&text), english.span());
        let [english, chinese] = [english, &chinese].map(|text| wording(text, arguments));
        quote!(match ::sched_locale::Locale::current() {
            ::sched_locale::Locale::English => #english,
            ::sched_locale::Locale::Chinese => #chinese,
        })
        .into()
    }
}

/// `format!` in the language that is in use.
#[proc_macro]
pub fn tr(input: TokenStream) -> TokenStream {
    parse_macro_input!(input as Message)
        .in_each_language(|text, arguments| quote!(::std::format!(#text #arguments)))
}

/// A text with no arguments, as a `&'static str` in the language that is in use.
#[proc_macro]
pub fn tr_str(input: TokenStream) -> TokenStream {
    parse_macro_input!(input as Message).in_each_language(|text, _| quote!(#text))
}

/// `write!` in the language that is in use.
#[proc_macro]
pub fn tr_write(input: TokenStream) -> TokenStream {
    let parser = |input: ParseStream<'_>| -> syn::Result<(Expr, Token![,], Message)> {
        Ok((input.parse()?, input.parse()?, input.parse()?))
    };
    let (output, _, message) = parse_macro_input!(input with parser);
    message.in_each_language(|text, arguments| quote!(::core::write!(#output, #text #arguments)))
}

/// The entries of `data.po`, as a slice of pairs in order of their English.
#[proc_macro]
pub fn chinese_data(_: TokenStream) -> TokenStream {
    let pairs = read(include_str!("../zh/data.po"))
        .into_iter()
        .map(|(english, chinese)| quote!((#english, #chinese)));
    quote!(&[#(#pairs),*]).into()
}
