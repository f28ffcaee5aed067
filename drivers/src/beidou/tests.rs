use mobridge_protocols::beidou::{Card, CardId, Content, Frame, Path, Refusal, Subtype};
use mobridge_protocols::nmea::sentence::build;
use mobridge_sim::module::{self, Module, Pty};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::time::{timeout, timeout_at};

use super::*;

const ICP: &str = "$BDICP,77,0,0,3,0,N,3,Y,0,0,0,3,1,30,2,0,0,0,0,0,0,0,0";
const ICI: &str = "$BDICI,0000077,0,0,6,30,3,N,0";
const SECOND: Duration = Duration::from_secs(1);

fn settings(port: &str) -> Settings {
    let (transmitter, position_delay) = (Transmitter::default(), Duration::ZERO);
    Settings { port: port.into(), baud: 115_200, dialect: None, transmitter, position_delay }
}

fn request() -> Request {
    let content = Content::Text { recipient: CardId::new(5).unwrap(), text: "hi".into() };
    Request { content, path: Path::ShortMessage, dialect: Dialect::Beidou3, receipt: false }
}

fn ready(dialect: Dialect) -> Event {
    let (id, rescue) = (CardId::new(77).unwrap(), dialect == Dialect::Beidou3);
    Event::Module(Status::Ready(Card { id, dialect, interval: SECOND * 30, rescue }))
}

/// A session on virtual time, whose module is the test.
struct Bench {
    module: DuplexStream,
    requests: mpsc::Sender<Request>,
    events: mpsc::UnboundedReceiver<Event>,
}

impl Bench {
    fn new() -> Self {
        Self::with_pause(Duration::ZERO)
    }

    fn with_pause(position_delay: Duration) -> Self {
        let (port, module) = duplex(4096);
        let (requests, mut queue) = mpsc::channel(4);
        let (sink, events) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            let mut session = Session::new(port, Settings { position_delay, ..settings("") });
            while let Ok(Some(event)) = session.next(&mut queue).await {
                sink.send(event).unwrap();
            }
        });
        Self { module, requests, events }
    }

    async fn with_card() -> Self {
        let mut bench = Self::new();
        bench.written().await;
        assert_eq!(bench.print(&[ICP]).await, [ready(Dialect::Beidou3)]);
        bench.written().await;
        bench
    }

    async fn print(&mut self, lines: &[&str]) -> Vec<Event> {
        for &line in lines {
            self.module.write_all(&build(line)).await.unwrap();
        }
        self.after(Duration::from_millis(1)).await
    }

    async fn after(&mut self, time: Duration) -> Vec<Event> {
        tokio::time::sleep(time).await;
        std::iter::from_fn(|| self.events.try_recv().ok()).collect()
    }

    /// The name of each sentence that is written in `time`, and the milliseconds until it was.
    async fn timeline(&mut self, time: Duration) -> Vec<(String, u128)> {
        let start = Instant::now();
        let mut timeline = Vec::new();
        let mut buffer = [0; 1024];
        while let Ok(length) = timeout_at(start + time, self.module.read(&mut buffer)).await {
            for line in String::from_utf8_lossy(&buffer[..length.unwrap()]).lines() {
                timeline.push((line[3..6].to_owned(), start.elapsed().as_millis()));
            }
        }
        timeline
    }

    async fn written(&mut self) -> String {
        let mut bytes = Vec::new();
        let _ = timeout(Duration::from_millis(1), self.module.read_to_end(&mut bytes)).await;
        String::from_utf8(bytes).unwrap()
    }
}

#[tokio::test(start_paused = true)]
async fn it_reads_the_card_stops_old_repeats_and_turns_the_beams_on() {
    let mut bench = Bench::new();
    assert_eq!(bench.written().await, "$CCICR,0,00*68\r\n$CCICA,0,00*7B\r\n");
    assert_eq!(bench.print(&[ICP]).await, [ready(Dialect::Beidou3)]);
    let setup = bench.written().await;
    assert!(
        setup.starts_with("$CCRMO,EPQ,1,*09\r\n$CCRMO,TCQ,1,*0B\r\n$CCRMO,PWI,2,1*"),
        "{setup}"
    );
}

#[tokio::test(start_paused = true)]
async fn the_dialects_tell_themselves_apart_and_beidou_3_wins() {
    let mut bench = Bench::new();
    assert_eq!(bench.print(&[ICI]).await, [ready(Dialect::Beidou2)]);
    assert!(bench.written().await.ends_with("$CCRMO,BSI,2,1*27\r\n"));
    assert_eq!(bench.print(&[ICP, ICI]).await, [ready(Dialect::Beidou3)]);
}

#[tokio::test(start_paused = true)]
async fn one_request_is_in_flight_and_only_its_own_feedback_ends_it() {
    let mut bench = Bench::with_card().await;
    bench.requests.send(request()).await.unwrap();
    bench.requests.send(request()).await.unwrap();
    assert_eq!(bench.written().await.matches("$CCTCQ").count(), 1);
    assert_eq!(bench.print(&["$BDFKI,101010,EPQ,Y,0,0"]).await, []);
    let refused = Outcome::Refused { reason: Refusal::TooSoon, wait: SECOND * 7 };
    assert_eq!(bench.print(&["$BDFKI,101010,TCQ,N,1,7"]).await, [Event::Outcome(refused)]);
    assert_eq!(bench.written().await.matches("$CCTCQ").count(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_request_has_one_outcome_even_if_the_answer_is_late() {
    let mut bench = Bench::with_card().await;
    bench.requests.send(request()).await.unwrap();
    assert_eq!(bench.after(SECOND * 9).await, []);
    assert_eq!(bench.after(SECOND * 2).await, [Event::Outcome(Outcome::Unanswered)]);
    assert_eq!(bench.print(&["$BDFKI,101010,TCQ,Y,0,0"]).await, []);
}

#[tokio::test(start_paused = true)]
async fn a_refusal_for_no_card_has_the_card_read_again() {
    let mut bench = Bench::with_card().await;
    bench.requests.send(request()).await.unwrap();
    bench.written().await;
    bench.print(&["$BDFKI,000000,TCQ,Y,5,0"]).await;
    assert_eq!(bench.written().await, "$CCICR,0,00*68\r\n");
    let no_card = ICP.replace(",77,", ",0,");
    assert_eq!(bench.print(&[&no_card]).await, [Event::Module(Status::NoCard)]);
}

#[tokio::test(start_paused = true)]
async fn a_module_that_falls_silent_is_noticed_and_set_up_again_on_its_return() {
    let mut bench = Bench::with_card().await;
    bench.print(&["$BDPWI,000001.00,00,01,3,47,40"]).await;
    let events = bench.after(SECOND * 20).await;
    assert_eq!(events, [Event::Beams(Vec::new()), Event::Module(Status::Silent)]);
    assert_eq!(bench.print(&[ICP]).await, [ready(Dialect::Beidou3)]);
    assert!(bench.written().await.contains("$CCRMO,PWI,2"));
}

#[tokio::test(start_paused = true)]
async fn a_message_printed_twice_is_one_message_even_after_endless_noise() {
    let mut bench = Bench::with_card().await;
    bench.module.write_all(&[[0xFF; 20_000].as_slice(), b"\r\n"].concat()).await.unwrap();
    let line = "$BDTCI,5,77,2,101010,1,0,hello";
    assert!(matches!(&bench.print(&[line, line]).await[..], [Event::Message(_)]));
}

const PAUSE: Duration = Duration::from_millis(200);

fn rescue(subtype: Subtype) -> Request {
    let hex = "E4F74E43C43428FE2225E0C000000012D6871893E54E000007EA03040D0607";
    let digits = format!("{hex:0<102}");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    let bytes: Vec<u8> = (0..digits.len()).step_by(2).map(byte).collect();
    let frame = Frame { subtype, ..Frame::from_bytes(&bytes).unwrap() };
    Request { content: Content::Frame(frame), path: Path::Rescue, ..request() }
}

#[track_caller]
fn assert_spaced(timeline: &[(String, u128)], names: &[&str]) {
    assert_eq!(timeline.iter().map(|(name, _)| name).collect::<Vec<_>>(), names);
    let is_spaced = |pair: &[(String, u128)]| (200..220).contains(&(pair[1].1 - pair[0].1));
    assert!(timeline.windows(2).all(is_spaced), "{timeline:?}");
}

#[tokio::test(start_paused = true)]
async fn queries_and_setup_are_spaced() {
    let mut bench = Bench::with_pause(PAUSE);
    assert_spaced(&bench.timeline(SECOND / 2).await, &["ICR", "ICA"]);
    bench.module.write_all(&build(ICP)).await.unwrap();
    assert_spaced(&bench.timeline(SECOND * 5).await, &["RMO"; 3]);
}

#[tokio::test(start_paused = true)]
async fn a_rescue_request_begins_at_once_with_the_position_and_transmits_after_a_pause() {
    let mut bench = Bench::with_pause(PAUSE);
    bench.print(&[ICP]).await;
    bench.timeline(SECOND * 5).await;
    bench.requests.send(rescue(Subtype::Distress)).await.unwrap();
    let timeline = bench.timeline(SECOND).await;
    assert_spaced(&timeline, &["NPS", "EPQ"]);
    assert_eq!(timeline[0].1, 0);
}

#[tokio::test(start_paused = true)]
async fn only_distress_cuts_a_pause_short_and_its_position_then_goes_twice() {
    for (subtype, names, is_at_once) in [
        (Subtype::Distress, &["NPS", "NPS", "EPQ"][..], true),
        (Subtype::Cancel, &["NPS", "EPQ"], false),
    ] {
        let mut bench = Bench::with_pause(PAUSE);
        bench.print(&[ICP]).await;
        bench.timeline(PAUSE / 4).await;
        bench.requests.send(rescue(subtype)).await.unwrap();
        let timeline = bench.timeline(SECOND * 2).await;
        assert_spaced(&timeline, names);
        assert_eq!(timeline[0].1 == 0, is_at_once);

        bench.module.write_all(&build("$BDFKI,101010,EPQ,Y,0,0")).await.unwrap();
        assert_spaced(&bench.timeline(SECOND * 2).await, &["RMO"; 3]);
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_written_for_a_recipient_that_beidou_2_cannot_address() {
    let mut bench = Bench::with_card().await;
    let text = |id| Content::Text { recipient: CardId::new(id).unwrap(), text: "hi".into() };
    let by_beidou_2 = |content| Request { content, dialect: Dialect::Beidou2, ..request() };
    for content in [text(2_097_152), rescue(Subtype::Distress).content] {
        bench.requests.send(by_beidou_2(content)).await.unwrap();
        assert_eq!(bench.written().await, "");
        assert!(matches!(bench.after(PAUSE).await[..], [Event::Outcome(Outcome::Refused { .. })]));
    }
    bench.requests.send(by_beidou_2(text(2_097_151))).await.unwrap();
    assert!(bench.written().await.starts_with("$CCTXA,2097151,"));
}

#[tokio::test(start_paused = true)]
async fn a_change_of_the_service_flags_is_reported() {
    let mut bench = Bench::with_card().await;
    assert_eq!(bench.print(&[ICP]).await, []);
    let barred = "$BDICP,77,0,0,3,1,N,3,Y,0,0,0,3,0,30,2,0,0,0,0,0,0,0,0";
    assert_eq!(bench.print(&[barred]).await, [ready(Dialect::Beidou3)]);
    let flags = [ICP, barred, ICI].map(|line| CardService::parse(&build(line)));
    let flags = flags.map(|flags| flags.map(|it| (it.regional, it.suspended)));
    assert_eq!(flags, [Some((true, false)), Some((false, true)), None]);
}

async fn next_of_note(driver: &mut Driver) -> Event {
    loop {
        match timeout(SECOND * 60, driver.next()).await.unwrap().unwrap() {
            Event::Beams(_) => {}
            event => return event,
        }
    }
}

#[tokio::test]
async fn the_port_is_reopened_after_an_unplug() {
    let folder = tempfile::tempdir().unwrap();
    let port = folder.path().join("module");
    let plug = || {
        let card = module::Card { id: 77, interval: SECOND * 30, rescue: true };
        let pty = Pty::start(Module::new(card), 1.0).unwrap();
        std::os::unix::fs::symlink(pty.path(), &port).unwrap();
        pty
    };
    let (requests, queue) = mpsc::channel(1);
    let driver = &mut Driver::new(settings(port.to_str().unwrap()), queue);
    let unplugged = |event| matches!(event, Event::Module(Status::Unplugged(_)));

    assert!(unplugged(next_of_note(driver).await));
    requests.send(request()).await.unwrap();
    assert_eq!(next_of_note(driver).await, Event::Outcome(Outcome::NotWritten));

    let pty = plug();
    assert_eq!(next_of_note(driver).await, ready(Dialect::Beidou3));
    std::fs::remove_file(&port).unwrap();
    drop(pty);
    requests.send(request()).await.unwrap();
    assert!(unplugged(next_of_note(driver).await));
    assert!(matches!(next_of_note(driver).await, Event::Outcome(_)));

    let pty = plug();
    assert_eq!(next_of_note(driver).await, ready(Dialect::Beidou3));
    requests.send(request()).await.unwrap();
    let transmitted = Outcome::Transmitted { wait: Duration::ZERO };
    assert_eq!(next_of_note(driver).await, Event::Outcome(transmitted));
    assert_eq!(pty.shore()[0].data, "A46869");
}
