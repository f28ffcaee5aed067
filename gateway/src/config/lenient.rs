//! Reads the vessel and the store's path from a file that may be wrong in any other way.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use mobridge_protocols::{Mmsi, text};
use mobridge_uplink::config::store::StoreConfig;

use super::MAX_FILE_BYTES;

/// What names a running daemon. `None` if the file gives no vessel.
pub(crate) fn vessel_and_store(file: &Path) -> Option<(Mmsi, PathBuf)> {
    let mut bytes = Vec::new();
    File::open(file).ok()?.take(MAX_FILE_BYTES).read_to_end(&mut bytes).ok()?;
    match text::decode(&bytes) {
        Ok(text) => read(&text),
        Err(_) => read(&String::from_utf8_lossy(&bytes)),
    }
}

/// Parses each line alone, with the heading above it.
fn read(text: &str) -> Option<(Mmsi, PathBuf)> {
    let mut heading = "";
    let mut vessel = None;
    let mut store = None;
    for line in text.lines() {
        if line.trim_start().starts_with('[') {
            heading = line;
            continue;
        }
        let Ok(table) = format!("{heading}\n{line}").parse::<toml::Table>() else { continue };
        let value = |section: &str, key: &str| table.get(section)?.get(key);
        vessel = vessel.or_else(|| match value("vessel", "mmsi")? {
            toml::Value::String(digits) => digits.trim().parse().ok(),
            number => u32::try_from(number.as_integer()?).ok(),
        });
        store = store.or_else(|| value("store", "path")?.as_str().map(PathBuf::from));
    }
    Some((Mmsi(vessel?), store.unwrap_or_else(|| StoreConfig::default().path)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vessel_and_store_are_found_among_any_errors() {
        let text = "title\n[[crew]]\nmmsi = 97210000\nname = \"Li\n[vessel] # ours\n???\n\
                    mmsi = 412_345_678\n[mqtt\npath = \"/no\"\n[store]\npath = '/data/m'\nx = ";
        assert_eq!(read(text), Some((Mmsi(412_345_678), "/data/m".into())));
        let dotted = read("vessel.mmsi = \"412345678\"\n[[crew]]\n=");
        assert_eq!(dotted, Some((Mmsi(412_345_678), "/var/lib/mobridge".into())));
        assert_eq!(read("[[crew]]\nmmsi = 972100001"), None);
    }
}
