//! Earlier formats. In version 1 a station had no epochs, and no picks waited; all else that it stored reads the same.

use std::collections::BTreeMap;

use redb::{Database, ReadableTable};

use super::tables::{META, PARTS, VERSION, WAITING};
use crate::network::{Epoch, Position, Time};

/// Its network, code, position, elevation, key and reversals.
type StationV1 = (String, String, Position, f64, u64, Vec<(Time, Time)>);
type InventoryV1 = (Vec<StationV1>, BTreeMap<String, Vec<usize>>);

/// Rewrites bytes that begin with a survey of version 1, which in turn begins with its inventory.
pub fn upgrade_survey(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let ((stations, _), rest): (InventoryV1, _) = postcard::take_from_bytes(bytes)?;
    let stations: Vec<_> = stations.into_iter().map(|station| (station, Vec::<Epoch>::new())).collect();
    Ok([&postcard::to_stdvec(&stations)?, rest].concat())
}

/// In one transaction, so that a crash leaves the one format or the other.
pub(super) fn from_version_1(database: &Database) -> anyhow::Result<()> {
    let transaction = database.begin_write()?;
    {
        let (mut parts, mut surveys) = (transaction.open_table(PARTS)?, Vec::new());
        for entry in parts.range(("version", "")..("version\0", ""))? {
            let (key, bytes) = entry?;
            surveys.push((key.value().1.to_owned(), upgrade_survey(bytes.value())?));
        }
        for (name, bytes) in surveys {
            parts.insert(("version", name.as_str()), bytes.as_slice())?;
        }
        transaction.open_table(WAITING)?;
        transaction.open_table(META)?.insert(VERSION, 2)?;
    }
    Ok(transaction.commit()?)
}
