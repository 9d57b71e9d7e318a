//! Headless Chromium, driven by the DevTools protocol through a pipe.

use std::{
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
    sync::OnceLock,
};

use serde_json::{Value, json};

/// The page that `scripts/site` writes.
pub(crate) fn site() -> &'static Path {
    static PAGE: OnceLock<PathBuf> = OnceLock::new();
    PAGE.get_or_init(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("site");
        let built = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/site"))
            .arg(&folder)
            .output()
            .unwrap();
        assert!(
            built.status.success(),
            "{}",
            String::from_utf8_lossy(&built.stderr)
        );
        folder.join("index.html")
    })
}

/// `text` as it is written in an address.
pub(crate) fn encoded(text: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_alphanumeric() {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    text.bytes().map(byte).collect()
}

/// A promise that is kept when the expression `condition` holds, and broken after two minutes.
pub(crate) fn condition_holds(condition: &str) -> String {
    format!(
        "new Promise((done, fail) => {{
            const check = () => ({condition}) ? done() : setTimeout(check, 5);
            check();
            setTimeout(() => fail(document.body.innerText), 120000);
        }})"
    )
}

pub(crate) struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    calls: u64,
    session: Option<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub(crate) fn start() -> Self {
        let program = ["chromium", "chromium-browser", "google-chrome"]
            .iter()
            .find_map(|name| which::which(name).ok())
            .expect("a browser; run scripts/setup");
        let (profile, mut command) = (tempfile::tempdir().unwrap(), Command::new("sh"));
        // Chromium wants the pipe as descriptors 3 and 4.
        command
            .args([
                "-c",
                r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#,
            ])
            .arg(program);
        command.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --remote-debugging-pipe --window-size=1200,900 --lang=en".split(' '));
        command
            .arg("--host-resolver-rules=MAP * ~NOTFOUND")
            .arg(format!("--user-data-dir={}", profile.path().display()));
        // Chromium refuses to start as root with its sandbox on.
        command.args(
            rustix::process::geteuid()
                .is_root()
                .then_some("--no-sandbox"),
        );
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            replies,
            calls: 0,
            session: None,
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({ "targetId": tab["targetId"], "flatten": true }),
        );
        browser.session = Some(attached["sessionId"].clone());
        browser.call("Page.enable", json!({}));
        browser
    }

    fn send(&mut self, method: &str, params: Value) {
        self.calls += 1;
        let mut message = json!({ "id": self.calls, "method": method, "params": params });
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        // If the browser has gone, the reply is missed.
        let _ = self
            .process
            .stdin
            .as_ref()
            .unwrap()
            .write_all(format!("{message}\0").as_bytes());
    }

    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "the browser has gone");
            let message: Value = serde_json::from_slice(&bytes).unwrap();
            if is_wanted(&message) {
                return message;
            }
        }
    }

    pub(crate) fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params);
        let id = self.calls;
        let mut reply = self.receive(|message| message["id"] == id);
        assert!(reply["error"].is_null(), "{method}: {reply}");
        reply["result"].take()
    }

    /// Loads `page` afresh, with `fragment` after its `#`.
    pub(crate) fn open(&mut self, page: &Path, fragment: &str) {
        let path: Vec<String> = page.to_str().unwrap().split('/').map(encoded).collect();
        // With a new query, a page that is open already is loaded again.
        self.send(
            "Page.navigate",
            json!({ "url": format!("file://{}?{}#{fragment}", path.join("/"), self.calls) }),
        );
        self.receive(|message| message["method"] == "Page.loadEventFired");
    }

    #[track_caller]
    pub(crate) fn value(&mut self, script: &str) -> Value {
        let mut reply = self.call(
            "Runtime.evaluate",
            json!({ "expression": script, "awaitPromise": true, "returnByValue": true }),
        );
        assert!(reply["exceptionDetails"].is_null(), "{script}: {reply}");
        reply["result"]["value"].take()
    }

    #[track_caller]
    pub(crate) fn until(&mut self, condition: &str) {
        self.value(&condition_holds(condition));
    }

    /// Types `text` into what has the focus, a key at a time.
    pub(crate) fn press(&mut self, text: &str) {
        for key in text.chars() {
            let down = match key {
                '\t' => json!({ "type": "rawKeyDown", "key": "Tab", "windowsVirtualKeyCode": 9 }),
                '\n' => {
                    json!({ "type": "keyDown", "key": "Enter", "windowsVirtualKeyCode": 13, "text": "\r" })
                }
                _ => json!({ "type": "keyDown", "key": key, "text": key }),
            };
            let up = json!({ "type": "keyUp", "key": down["key"] });
            self.call("Input.dispatchKeyEvent", down);
            self.call("Input.dispatchKeyEvent", up);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = None;
        self.send("Browser.close", json!({}));
        let _ = self.process.wait();
    }
}
