use std::io::{Cursor, Write};
use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::network::{FirstMotion, Onset, Phase, Pick};
use crate::testing::{damaged, seeded};

const CLEAN: &str = "event_id,network,station,location,channel,phase,time,polarity,onset,weight
e1,XX,ALFA,,HHZ,P,2025-03-04T05:06:07.890Z,down,emergent,2
";
const JSON: &str = r#"{"event_id":"e1","network":"XX","station":"ALFA","location":null,"channel":"HHZ","phase":"Pg",
"time":"2025-03-04T05:06:07.890Z","polarity":"down","onset":"emergent","weight":2,"extra":{"a":1}}"#;

fn expected() -> PickMessage {
    let pick = Pick {
        channel: "HHZ".into(),
        first_motion: Some(FirstMotion::Down),
        onset: Some(Onset::Emergent),
        quality_code: 2,
        ..Pick::new("XX", "ALFA", Phase::P, Time::from_micros(1_741_064_767_890_000))
    };
    PickMessage::Pick { event_id: "e1".into(), pick }
}

type Line = (u64, Result<PickMessage, Reject>);

pub fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<Line>, Problem> {
    let file = PickFile::new(Lines::new(Path::new("picks"), Cursor::new(bytes.into()))?)?;
    file.map(|entry| entry.map(|entry| (entry.line, entry.message))).collect()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(CLEAN.as_bytes()).unwrap();
    let forms: Vec<Vec<u8>> = vec![
        CLEAN.into(),
        format!("\u{feff}{CLEAN}").into(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        [b"Relev\xe9s de mars\n\n,,,\n", CLEAN.as_bytes(), b",,,\n"].concat(),
        gzip.finish().unwrap(),
        CLEAN.replace(',', ";").replace(".890", ",890").into(),
        CLEAN.replace(',', "\t").replace('\n', "\r\n").into(),
        CLEAN.replace(',', " , ").replace('\n', "\r").into(),
        CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect::<String>().into(),
        CLEAN.replace("event_id", "Event ID").replace("ALFA,,", "alfa,--,").replace("down,emergent", "D,E").into(),
        CLEAN.replace("T05:06:07.890Z", " 06:06:07.890+01:00").replace("down", "negative").into(),
        JSON.replace('\n', "").into(),
    ];
    for form in forms {
        let messages: Vec<_> = read(form.clone()).unwrap().into_iter().map(|entry| entry.1).collect();
        assert_eq!(messages, [Ok(expected())], "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn a_bad_row_is_named_and_spoils_no_other() {
    let good = CLEAN.lines().nth(1).unwrap();
    let bad = [
        (good.replace("down", "\"down"), RejectReason::Malformed),
        (good.replace("2025-03-04T", "03/04/2025 "), RejectReason::Malformed),
        (good.replace("down", "sideways"), RejectReason::Malformed),
        (good.replace(",2", ",0.75"), RejectReason::Malformed),
        (good.replace("e1", "#N/A"), RejectReason::Malformed),
        (format!("{good},surplus"), RejectReason::Malformed),
        (good.replace("2025", "1025"), RejectReason::Implausible),
        (good.replace(",P,", ",pP,"), RejectReason::UnsupportedPhase),
        (good.replace("e1", &"e".repeat(70_000)), RejectReason::Oversized),
    ];
    for (row, reason) in bad {
        let entries = read(format!("{CLEAN}{row}\n{good}")).unwrap();
        assert_eq!((entries[1].0, entries[1].1.clone().unwrap_err().reason), (3, reason), "{row:.80}");
        assert_eq!(entries[2], (4, Ok(expected())));
    }
    assert_eq!(read("station,time\nA,1").unwrap_err().cause, "found no header with the column phase");
}

#[test]
fn messages_are_json_or_protobuf() {
    assert_eq!(decode_message(JSON.as_bytes()), [Ok(expected())]);
    assert_eq!(decode_message(&to_proto(&expected()).encode_to_vec()), [Ok(expected())]);
    let looks_like_json = v1::Pick { event_id: "e".repeat(123), ..to_proto(&expected()) }.encode_to_vec();
    assert!(looks_like_json.starts_with(b"\n{") && decode_message(&looks_like_json)[0].is_ok());
    assert!(matches!(
        decode_message(br#"{"event_id":7,"pick_id":"a","retracted":true}"#)[0],
        Ok(PickMessage::Retract { .. })
    ));
    assert_eq!(plausible(expected(), Time::from_micros(0)).unwrap_err().reason, RejectReason::Implausible);
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn what_survives_damage_is_a_valid_pick(
        bytes in prop_oneof![damaged(CLEAN), damaged(JSON), damaged(to_proto(&expected()).encode_to_vec())],
    ) {
        let rows = read(bytes.clone()).unwrap_or_default().into_iter().map(|entry| entry.1);
        for message in rows.chain(decode_message(&bytes)).flatten() {
            prop_assert_eq!(from_proto(&to_proto(&message)), Ok(message));
        }
    }
}
