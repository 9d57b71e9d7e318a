//! Using the page that `scripts/site` writes, in either browser.

use std::path::Path;

use serde_json::Value;

use crate::browser::{Browser, condition_holds, site};

pub(crate) const GANTT: &str = "#answers pre:last-child";

pub(crate) trait Page {
    fn open(&mut self, page: &Path, fragment: &str);

    /// The value of an expression, once it is there. A block in braces has none.
    fn value(&mut self, script: &str) -> Value;

    /// Types `text` into what has the focus.
    fn press(&mut self, text: &str);

    fn wait_for(&mut self, condition: &str) {
        self.value(&condition_holds(condition));
    }

    fn settle(&mut self) {
        self.wait_for("document.body.dataset.status === 'done'");
    }

    /// Loads the page afresh.
    fn visit(&mut self, fragment: &str) {
        self.open(site(), fragment);
        self.settle();
    }

    /// The text of all that `selector` finds, once the page has caught up.
    fn shown(&mut self, selector: &str) -> String {
        self.settle();
        let script = format!(
            "[...document.querySelectorAll({selector:?})].map((element) => element.textContent).join('|')"
        );
        self.value(&script).as_str().unwrap().into()
    }

    fn focus(&mut self, selector: &str) {
        self.value(&format!("{{ const element = document.querySelector({selector:?}); element.focus(); element.select?.() }}"));
    }

    fn type_in(&mut self, selector: &str, keys: &str) {
        self.settle();
        self.focus(selector);
        self.press(keys);
    }

    /// Sets a menu or a field at once.
    fn set(&mut self, selector: &str, value: &str) {
        self.settle();
        self.value(&format!(
            "{{ const element = Object.assign(document.querySelector({selector:?}), {{ value: {value:?} }});
               for (const type of ['input', 'change']) element.dispatchEvent(new Event(type, {{ bubbles: true }})) }}"
        ));
    }

    fn paste(&mut self, selector: &str, text: &str) {
        self.settle();
        // Firefox empties the clipboard of an event that a script makes.
        self.value(&format!(
            "document.querySelector({selector:?}).dispatchEvent(Object.assign(new Event('paste', {{ bubbles: true }}), {{ clipboardData: {{ getData: () => {text:?} }} }}))"
        ));
    }

    fn drop_file(&mut self, bytes: &[u8]) {
        self.settle();
        self.value(&format!(
            "document.dispatchEvent(Object.assign(new Event('drop'), {{ dataTransfer: {{ files: [new File([new Uint8Array({bytes:?})], 'f')] }} }}))"
        ));
    }

    /// Runs `script`, and waits for the change of address that it causes.
    fn navigate(&mut self, script: &str) {
        self.value(&format!("new Promise((done) => {{ addEventListener('hashchange', () => done(), {{ once: true }}); {script} }})"));
    }

    fn follow(&mut self, fragment: &str) {
        self.navigate(&format!("location.hash = {fragment:?}"));
    }
}

impl Page for Browser {
    fn open(&mut self, page: &Path, fragment: &str) {
        Browser::open(self, page, fragment);
    }

    fn value(&mut self, script: &str) -> Value {
        Browser::value(self, script)
    }

    fn press(&mut self, text: &str) {
        Browser::press(self, text);
    }
}
