//! The four codes of a channel, whether they come apart or as `NET.STA.LOC.CHA`.

use super::text::trimmed;

#[derive(Clone, Copy, Debug)]
pub struct Codes<'a> {
    pub network: &'a str,
    pub station: &'a str,
    pub location: &'a str,
    pub channel: &'a str,
}

impl<'a> Codes<'a> {
    /// A code that is given apart wins over its part of a dotted `station`.
    pub fn new(network: &'a str, station: &'a str, location: &'a str, channel: &'a str) -> Self {
        let mut codes = [network, station, location, channel].map(trimmed);
        if codes[1].bytes().any(|byte| byte == b'.') {
            let parts = std::mem::take(&mut codes[1]).splitn(4, '.');
            codes.iter_mut().zip(parts).filter(|(code, _)| code.is_empty()).for_each(|(code, part)| *code = part);
        }
        let [network, station, location, channel] = codes;
        Self { network, station, location: if location == "--" { "" } else { location }, channel }
    }
}
