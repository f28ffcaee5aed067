//! What the decoder says of each event's sentence.

use jiff::Timestamp;
use jiff::civil::time;

use super::*;

const NOW: i64 = 1_800_000_000;

fn contexts(lines: &[String], wanted: fn(&Event) -> bool) -> Vec<Context> {
    let mut decoder = Decoder::default();
    let mut contexts = Vec::new();
    let mut keep = |event: Event, context: &Context| {
        if wanted(&event) {
            contexts.push(*context);
        }
    };
    for line in lines {
        decoder.line_in_context(line.as_bytes(), Duration::ZERO, &mut keep);
    }
    decoder.finish_in_context(&mut keep);
    contexts
}

/// Each message's date in Unix seconds, as believed at `NOW`.
fn dates(lines: &[String]) -> Vec<Option<i64>> {
    let now = Timestamp::from_second(NOW).unwrap();
    let contexts = contexts(lines, |event| matches!(event, Event::Heard(_)));
    contexts.iter().map(|it| Some(it.stamp?.date(now)?.as_second())).collect()
}

fn tagged(second: i64, sentence: &str) -> String {
    let tags = format!("c:{second}");
    format!("\\{tags}*{:02X}\\{}", sentence::checksum(tags.as_bytes()), summed(sentence))
}

#[test]
fn a_fix_has_its_talker_and_time_and_only_some_a_date() {
    let lines = [
        "$GPRMC,100800,A,2954.000,N,12254.000,E,0.0,,010626,,,A",
        "$GNGGA,100801,2954.000,N,12254.000,E,1,12,0.8,5.0,M,9.0,M,,",
        "$IIGLL,2954.000,N,12254.000,E,100802,A",
        "$GPZDA,,,,,,",
        "$GPRMC,100803,V,,,,,,,010626,,,N",
    ];
    let contexts = contexts(&lines.map(summed), |event| !matches!(event, Event::Time(_)));
    let said: Vec<_> = contexts.iter().map(|it| (&it.talker, it.fix_time, it.no_fix)).collect();
    let at = |second| Some(time(10, 8, second, 0));
    let expected = [
        (b"GP", at(0), false),
        (b"GN", at(1), false),
        (b"II", at(2), false),
        (b"GP", None, false),
        (b"GP", at(3), true),
    ];
    assert_eq!(said, expected);
    assert_eq!([0, 1, 2].map(|index| contexts[index].has_date), [true, false, false]);
}

#[test]
fn a_stamp_dates_its_own_message_and_no_later_one() {
    let lines = [
        tagged(1_700_000_000, &format!("!AIVDM,1,1,,A,{MOB},0")),
        mob(),
        mob() + ",d-106,S9999,r14xkaa1,1700000001",
        mob() + " ( MSG: 1, REPEAT: 0, MMSI: 972120345, timestamp: 20231114221322)",
        summed("$PGHP,1,2023,11,14,22,13,23,0,219,,,1,"),
        mob(),
        tagged(1_700_000_004, &format!("!AIVDM,2,1,3,A,{},0", &MOB[..14])),
        summed(&format!("!AIVDM,2,2,3,A,{},0", &MOB[14..])),
        mob(),
    ];
    let expected = [Some(0), None, Some(1), Some(2), Some(3), Some(4), None];
    assert_eq!(dates(&lines), expected.map(|it| it.map(|second| 1_700_000_000 + second)));
}

#[test]
fn both_copies_of_a_call_have_its_stamp() {
    let call = "$CDDSC,12,9721234560,12,10,00,0295412254,1008,,,S,E";
    let lines = [tagged(1_700_000_000, call), tagged(NOW, call)];
    assert_eq!(dates(&lines), [1_700_000_000, 1_700_000_000, NOW, NOW].map(Some));
}

#[test]
fn a_bare_number_is_a_date_only_if_it_is_recent_or_counts_seconds() {
    let dated = |numbers: [i64; 4]| -> Vec<bool> {
        let lines = numbers.map(|number| format!("{},{number}", mob()));
        dates(&lines).iter().map(Option::is_some).collect()
    };
    let two_seconds_at_48_khz = [0, 1, 2, 3].map(|step| 1_700_000_000 + step * 96_000);
    assert_eq!(dated(two_seconds_at_48_khz), [false; 4]);
    assert_eq!(dated([0, 2, 4, 6].map(|s| 1_700_000_000 + s)), [false, false, true, true]);
    assert_eq!(dated([NOW - 3 * 86_400; 4]), [true; 4]);
}
