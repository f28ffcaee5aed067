//! Debian's Chromium, driven by WebDriver. Screenshots go to `target/screenshots`.

use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use mobridge_tests::{free_port, project, wait_for};
use serde_json::{Value, json};

use crate::http::request;

pub const WHEELHOUSE: (u32, u32) = (1280, 800);
pub const PHONE: (u32, u32) = (375, 740);

pub const SMALL_PHONE: (u32, u32) = (360, 640);

pub struct Browser {
    driver: Child,
    port: u16,
    session: String,
}

impl Browser {
    pub fn open(address: &str, size: (u32, u32)) -> Self {
        let port = free_port();
        let mut command = Command::new("chromedriver");
        let driver = command
            .arg(format!("--port={port}"))
            .stdout(Stdio::null())
            .spawn()
            .expect("chromedriver");
        let mut browser = Self { driver, port, session: "/session".into() };
        wait_for("chromedriver", || TcpStream::connect(("127.0.0.1", port)).ok());
        // No name resolves, so the page has nothing but the box.
        let args = [
            "--headless=new",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--hide-scrollbars",
            "--lang=en",
        ];
        let wishes = json!({ "goog:chromeOptions": { "args": args }, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wishes } }));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser.resize(size);
        browser.post("/url", json!({ "url": address }));
        browser.wait_for_text("#tabs", "Plot");
        browser
    }

    pub fn resize(&self, (width, height): (u32, u32)) {
        let params =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.post(
            "/goog/cdp/execute",
            json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": params }),
        );
    }

    pub fn reload(&self) {
        self.post("/refresh", json!({}));
    }

    pub fn eval(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
    }

    /// The visible text of every match.
    pub fn text(&self, selector: &str) -> String {
        let all = format!(
            "[...document.querySelectorAll({selector:?})].map(e => e.innerText).join('\\n')"
        );
        self.eval(&all).as_str().unwrap().replace('\n', " ")
    }

    #[track_caller]
    pub fn wait_for_text(&self, selector: &str, wanted: &str) {
        wait_for(&format!("{wanted:?} in {selector}"), || {
            self.text(selector).contains(wanted).then_some(())
        });
    }

    #[track_caller]
    pub fn wait_until(&self, condition: &str) {
        wait_for(condition, || (self.eval(condition) == true).then_some(()));
    }

    /// A real tap, which fails if the element is hidden or covered.
    #[track_caller]
    pub fn tap(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    #[track_caller]
    pub fn press(&self, action: &str) {
        self.tap(&format!("[data-action={action}]"));
    }

    #[track_caller]
    pub fn tab(&self, name: &str) {
        self.tap(&format!("#tabs [data-argument={name}]"));
    }

    pub fn type_in(&self, selector: &str, text: &str) {
        let element = self.element(selector);
        self.post(&format!("{element}/clear"), json!({}));
        self.post(&format!("{element}/value"), json!({ "text": text }));
    }

    pub fn theme(&self, name: &str) {
        if self.eval("document.documentElement.dataset.theme") != name {
            self.press("theme");
        }
    }

    /// Whether every match can be seen without scrolling, and clear of the Acknowledge button.
    pub fn shows_at_once(&self, selector: &str) -> bool {
        let floor = "innerHeight - document.getElementById('footer').offsetHeight";
        let inside = format!("r => r.top >= 0 && r.right <= innerWidth && r.bottom <= {floor}");
        self.eval(&format!("[...document.querySelectorAll({selector:?})].map(e => e.getBoundingClientRect()).every({inside})")) == true
    }

    /// A double tap on `first`, whose second half falls on `second` in the dialog that has opened.
    pub fn double_tap_onto(&self, first: &str, second: &str) {
        let tap = "action => document.querySelector(`[data-action=${action}]`).dispatchEvent(\
                   new MouseEvent('click', { bubbles: true, cancelable: true, detail: 1 }))";
        self.eval(&format!("[{first:?}, {second:?}].map({tap})"));
    }

    /// A screenshot in English and one in Chinese. It works while a dialog is open.
    #[track_caller]
    pub fn screenshots(&self, name: &str) {
        for language in ["en", "zh"] {
            self.screenshot(&format!("{name}-{language}"));
            let untranslated = "/\\b(held|next|withheld|remedy|ashore|relay|doubt|tag)_/";
            assert_eq!(self.eval(&format!("{untranslated}.test(document.body.innerText)")), false);
            self.eval("document.querySelector('[data-action=language]').click()");
        }
    }

    /// It also checks what must hold on every screen.
    #[track_caller]
    pub fn screenshot(&self, name: &str) {
        let picture =
            request(self.port, &format!("GET {}/screenshot", self.session), "", "").json();
        std::fs::create_dir_all(project("target/screenshots")).unwrap();
        let file =
            std::fs::File::create(project(&format!("target/screenshots/{name}.png"))).unwrap();
        let mut decoder =
            Command::new("base64").arg("-d").stdin(Stdio::piped()).stdout(file).spawn().unwrap();
        decoder
            .stdin
            .take()
            .unwrap()
            .write_all(picture["value"].as_str().unwrap().as_bytes())
            .unwrap();
        assert!(decoder.wait().unwrap().success());

        assert_eq!(
            self.eval("document.documentElement.scrollWidth <= innerWidth"),
            true,
            "{name} scrolls sideways"
        );
        let text = self.text("body");
        assert!(
            !["undefined", "NaN", "null", "{0}"].iter().any(|slip| text.contains(slip)),
            "{text}"
        );
        let log = self.post("/se/log", json!({ "type": "browser" }));
        let faults: Vec<_> =
            log.as_array().unwrap().iter().filter(|entry| entry["source"] != "network").collect();
        assert!(faults.is_empty(), "{faults:?}");
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        self.wait_until(&format!("document.querySelector({selector:?}) != null"));
        let found = self.post("/element", json!({ "using": "css selector", "value": selector }));
        format!(
            "/element/{}",
            found.as_object().unwrap().values().next().unwrap().as_str().unwrap()
        )
    }

    #[track_caller]
    fn post(&self, route: &str, body: Value) -> Value {
        let reply =
            request(self.port, &format!("POST {}{route}", self.session), "", &body.to_string());
        assert_eq!(reply.status, 200, "{route}: {}", reply.json()["value"]["message"]);
        reply.json()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if self.session != "/session" {
            if std::thread::panicking() {
                eprintln!("the page said: {}", self.text("body"));
            }
            request(self.port, &format!("DELETE {}", self.session), "", "");
        }
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
