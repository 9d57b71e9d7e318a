//! Headless Firefox, driven by its Marionette protocol.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::Path,
    process::{Child, Command, Stdio},
};

use serde_json::{Value, json};

use crate::{browser::encoded, page::Page, support::wait_until};

/// Port 0 lets the system choose. With no names to look up, Firefox calls nobody.
const PREFERENCES: &str = r#"user_pref("marionette.port", 0);
user_pref("network.dns.disabled", true);
user_pref("intl.accept_languages", "en");
"#;

/// Marionette's own scripts do not see the page's constants, so this runs one as a part of the page.
const IN_PAGE: &str = "
    const [body, done] = arguments;
    addEventListener('evaluated', (event) => done(JSON.parse(event.detail)), { once: true });
    document.head.appendChild(document.createElement('script')).textContent = `(async () => ${body})()
        .then((value) => ({ value }), (error) => ({ error: String(error) }))
        .then((result) => dispatchEvent(new CustomEvent('evaluated', { detail: JSON.stringify(result) })))`;";

pub(crate) struct Firefox {
    process: Child,
    connection: BufReader<TcpStream>,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Firefox {
    pub(crate) fn start() -> Self {
        let program = ["firefox-esr", "firefox"]
            .iter()
            .find_map(|name| which::which(name).ok())
            .expect("Firefox; run scripts/setup");
        let profile = tempfile::tempdir().unwrap();
        fs::write(profile.path().join("user.js"), PREFERENCES).unwrap();
        let process = Command::new(program)
            .args(["--headless", "--marionette", "--no-remote", "--profile"])
            .arg(profile.path())
            .env("HOME", profile.path())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let port = || {
            fs::read_to_string(profile.path().join("MarionetteActivePort"))
                .ok()?
                .trim()
                .parse::<u16>()
                .ok()
        };
        wait_until("Firefox listens", || port().is_some());
        let connection =
            BufReader::new(TcpStream::connect(("127.0.0.1", port().unwrap())).unwrap());
        let mut firefox = Self {
            process,
            connection,
            calls: 0,
            _profile: profile,
        };
        assert_eq!(firefox.receive()["marionetteProtocol"], 3);
        firefox.call("WebDriver:NewSession", json!({}));
        firefox.call("WebDriver:SetTimeouts", json!({ "script": 150_000 }));
        firefox
    }

    fn receive(&mut self) -> Value {
        let mut length = Vec::new();
        self.connection.read_until(b':', &mut length).unwrap();
        assert_eq!(length.pop(), Some(b':'), "Firefox has gone");
        let mut message = vec![0; String::from_utf8_lossy(&length).parse().unwrap()];
        self.connection.read_exact(&mut message).unwrap();
        serde_json::from_slice(&message).unwrap()
    }

    fn send(&mut self, command: &str, params: Value) -> std::io::Result<()> {
        self.calls += 1;
        let message = json!([0, self.calls, command, params]).to_string();
        self.connection
            .get_mut()
            .write_all(format!("{}:{message}", message.len()).as_bytes())
    }

    fn try_call(&mut self, command: &str, params: Value) -> Result<Value, Value> {
        self.send(command, params).unwrap();
        let mut reply = self.receive();
        match reply[2].take() {
            Value::Null => Ok(reply[3]["value"].take()),
            error => Err(error),
        }
    }

    fn call(&mut self, command: &str, params: Value) -> Value {
        self.try_call(command, params)
            .unwrap_or_else(|error| panic!("{command}: {error}"))
    }
}

impl Page for Firefox {
    fn open(&mut self, page: &Path, fragment: &str) {
        let path: Vec<String> = page.to_str().unwrap().split('/').map(encoded).collect();
        let query = format!("?{}", self.calls);
        let url = format!("file://{}{query}#{fragment}", path.join("/"));
        self.call("WebDriver:Navigate", json!({ "url": url }));
        // Marionette may take the last page's change of address for the end of this load. A script
        // that is sent to that page then fails as it goes away.
        let script = "return document.readyState === 'complete' && location.search";
        wait_until("Firefox has loaded the page", || {
            let params = json!({ "script": script, "args": [] });
            self.try_call("WebDriver:ExecuteScript", params)
                .is_ok_and(|loaded| loaded == query)
        });
    }

    fn value(&mut self, script: &str) -> Value {
        let mut result = self.call(
            "WebDriver:ExecuteAsyncScript",
            json!({ "script": IN_PAGE, "args": [script] }),
        );
        assert!(result["error"].is_null(), "{script}: {result}");
        result["value"].take()
    }

    fn press(&mut self, text: &str) {
        // WebDriver's codes for Tab and Enter.
        let keys = text.replace('\t', "\u{e004}").replace('\n', "\u{e007}");
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        let keyboard =
            json!({ "type": "key", "id": "keyboard", "actions": strokes.collect::<Vec<Value>>() });
        self.call("WebDriver:PerformActions", json!({ "actions": [keyboard] }));
    }
}

impl Drop for Firefox {
    fn drop(&mut self) {
        if self
            .send("Marionette:Quit", json!({ "flags": ["eForceQuit"] }))
            .is_err()
        {
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}
