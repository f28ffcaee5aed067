//! Lines from modules' manuals and captures, against what their sources say that they mean.

use mobridge_protocols::beidou::{CardId, Content, Dialect, Path, Reply, Request, Transmitter};
use mobridge_tests::data;

/// The start of a line, and its meaning. Every other module line must be skipped.
const MEANINGS: [(&str, &str); 27] = [
    ("$BDICP,0,", "no card"),
    ("$BDICP,1000101,", "Beidou3 card 1000101, 60 s, rescue false"),
    ("$BDICP,10000112,", "Beidou3 card 10000112, 1 s, rescue true"),
    ("$BDICI,1000106,", "Beidou2 card 1000106, 60 s, rescue false"),
    ("$BDICI,0100107,", "Beidou2 card 100107, 40 s, rescue false"),
    ("$BDICI,0100114,", "Beidou2 card 100114, 60 s, rescue false"),
    ("$BDICI,0100118,", "Beidou2 card 100118, 60 s, rescue false"),
    ("$BDICI,2097151,", "no card"),
    ("$BDPWI,000000.00,", "beams [(51, 40)]"),
    ("$BDPWI,023628.00,", "beams [(2, 51), (4, 50), (11, 43), (16, 51)]"),
    ("$BDPWI,012430.31,", "beams [(11, 45), (16, 49), (21, 46)]"),
    ("$BDBSI,02,08,", "beams [(2, 3), (8, 3)]"),
    ("$BDBSI,01,03,", "beams [(1, 3), (2, 2), (3, 2), (5, 3), (8, 3)]"),
    ("$BDFKI,000000,TCQ,Y,5,", "refused NoCard, wait 0"),
    ("$BDFKI,032816,TCQ,N,1,7", "refused TooSoon, wait 7"),
    ("$BDFKI,085051,", "transmitted, wait 0"),
    ("$BDFKI,032025,", "transmitted, wait 0"),
    ("$BDFKI,082920,", "transmitted, wait 0"),
    ("$BDFKI,TXA,N,", "refused Unexplained, wait 0"),
    ("$BDFKI,TXA,Y,Y,0,0040", "transmitted, wait 40"),
    ("$BDFKI,TXA,Y,Y,0,0000", "transmitted, wait 0"),
    ("$BDTCI,1000102,", "from 1000102: 0123456789ABCDEF"),
    (
        "$BDTCI,1000104,1000105,2,142204,",
        "from 1000104: 3A642B500000000000000A01F35B41EC036542EE74F5",
    ),
    (
        "$BDTCI,1000104,1000105,2,111143,",
        "from 1000104: FE24003100000000000006006E5141F0DF0242F3FBDC",
    ),
    ("$BDTXR,1,1000106,", "from 1000106: 90000000000065C1FAF4B2E2CAD4"),
    ("$BDTXR,1,0100107,", "from 100107: 3132333433333335"),
    ("$BDTXR,1,0100117,", "from 100117: \"hello\""),
];

/// Mixed coding with a private binary header: only the sender and the text after it are known.
/// The Chinese is as `iconv` reads it.
const WITH_HEADERS: [(&str, u32, &str); 2] =
    [("$BDTXR,1,0100110,", 100_110, "123456"), ("$BDTXR,1,0100120,", 100_120, "来肉手说切让")];

fn lines(from: &str) -> Vec<String> {
    let table = std::fs::read_to_string(data("beidou/sentences.tsv")).unwrap();
    let rows = table.lines().map(|row| row.split('\t').collect::<Vec<_>>());
    rows.filter(|row| row[1] == from).map(|row| row[5].to_owned()).collect()
}

fn meaning(reply: Reply) -> String {
    match reply {
        Reply::NoCard(_) => "no card".into(),
        Reply::Card(card) => {
            let seconds = card.interval.as_secs();
            format!("{:?} card {}, {seconds} s, rescue {}", card.dialect, card.id, card.rescue)
        }
        Reply::Beams(beams) => {
            let beams: Vec<_> = beams.iter().map(|beam| (beam.number, beam.strength)).collect();
            format!("beams {beams:?}")
        }
        Reply::Feedback(feedback) => {
            let verdict =
                feedback.refusal.map_or("transmitted".into(), |r| format!("refused {r:?}"));
            format!("{verdict}, wait {}", feedback.wait.as_secs())
        }
        Reply::Message(message) => {
            let content = message.text.map_or(message.hex, |text| format!("{text:?}"));
            format!("from {}: {content}", message.sender)
        }
        Reply::Receipt(receipt) => format!("{receipt:?}"),
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_module_line_is_read_rightly_or_skipped() {
    let mut read = 0;
    for line in lines("module") {
        let reply = Reply::parse(format!("{line}\r\n").as_bytes());
        read += usize::from(reply.is_some());
        if let Some((_, sender, end)) = WITH_HEADERS.iter().find(|row| line.starts_with(row.0)) {
            let Some(Reply::Message(message)) = reply else { panic!("{line}") };
            assert_eq!(message.sender.get(), *sender);
            assert!(message.text.as_ref().unwrap().ends_with(end), "{message:?}");
        } else {
            let expected = MEANINGS.iter().find(|row| line.starts_with(row.0)).map(|row| row.1);
            assert_eq!(reply.map(meaning).as_deref(), expected, "{line}");
        }
    }
    assert_eq!(read, MEANINGS.len() + WITH_HEADERS.len());
}

#[test]
#[ignore = "needs ../shared"]
fn what_we_write_is_what_other_hosts_write() {
    let text = Content::Text { recipient: CardId::new(100_117).unwrap(), text: "hello".into() };
    let message = Request {
        content: text,
        path: Path::ShortMessage,
        dialect: Dialect::Beidou2,
        receipt: false,
    };
    let mut ours = message.sentences(&Transmitter::default());
    ours.extend([Dialect::Beidou3, Dialect::Beidou2].map(Dialect::card_query));
    ours.extend([Dialect::Beidou3, Dialect::Beidou2].map(Dialect::setup));
    let theirs = lines("host");
    let ours = String::from_utf8(ours.concat()).unwrap();
    let unseen: Vec<_> =
        ours.lines().filter(|line| !theirs.iter().any(|seen| seen == line)).collect();
    // The samples have this one only with other periods.
    assert_eq!(unseen, ["$CCRMO,PWI,2,1*31"]);
}
