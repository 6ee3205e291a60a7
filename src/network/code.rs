//! A network, station, location or channel code in eight bytes, which keeps a pick small and quick to compare.
//!
//! FDSN codes fit. A longer or odder one is kept once for the life of the process, and the eight bytes hold its number.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// No UTF-8 text holds this byte.
const LONG: u8 = 0xff;
/// Of long codes from outside, so that a stream of rubbish cannot fill the memory.
pub const MOST_LONG_CODES: usize = 100_000;

#[derive(Default)]
struct LongCodes {
    texts: Vec<&'static str>,
    codes: FxHashMap<&'static str, Code>,
}

static LONG_CODES: LazyLock<RwLock<LongCodes>> = LazyLock::new(RwLock::default);

/// Text padded with zeros, or [`LONG`] and a number. Codes sort as their texts do.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Code([u8; 8]);

impl Code {
    /// `None` if it is long, new, and one too many.
    pub fn from_outside(text: &str) -> Option<Self> {
        Self::short(text.as_bytes()).or_else(|| Self::long(text, MOST_LONG_CODES))
    }

    /// If it is up to eight letters, digits and signs of ASCII.
    #[inline(always)]
    pub fn short(bytes: &[u8]) -> Option<Self> {
        let push = |word: u64, &byte: &u8| byte.is_ascii_graphic().then(|| word << 8 | u64::from(byte));
        let word = Some(bytes).filter(|bytes| bytes.len() <= 8)?.iter().rev().try_fold(0, push)?;
        Some(Self(word.to_le_bytes()))
    }

    #[inline(always)]
    pub fn to_uppercase(self) -> Self {
        match self.0 {
            [LONG, ..] => self.to_ascii_uppercase().as_str().into(),
            bytes => Self(bytes.map(|byte| byte.to_ascii_uppercase())),
        }
    }

    #[cold]
    fn long(text: &str, most: usize) -> Option<Self> {
        let all = &mut *LONG_CODES.write().unwrap_or_else(PoisonError::into_inner);
        if !all.codes.contains_key(text) && all.texts.len() < most {
            let text: &'static str = text.to_owned().leak();
            all.codes.insert(text, Self(((all.texts.len() as u64) << 8 | u64::from(LONG)).to_le_bytes()));
            all.texts.push(text);
        }
        all.codes.get(text).copied()
    }

    #[cold]
    fn long_text(self) -> &'static str {
        LONG_CODES.read().unwrap_or_else(PoisonError::into_inner).texts[(u64::from_le_bytes(self.0) >> 8) as usize]
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match self.0 {
            [LONG, ..] => self.long_text().as_bytes(),
            _ => &self.0[..8 - u64::from_le_bytes(self.0).leading_zeros() as usize / 8],
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).unwrap_or_default()
    }
}

impl From<&str> for Code {
    fn from(text: &str) -> Self {
        Self::short(text.as_bytes()).or_else(|| Self::long(text, usize::MAX)).unwrap_or_default()
    }
}

impl Deref for Code {
    type Target = str;

    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Ord for Code {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0, other.0) {
            ([LONG, ..], _) | (_, [LONG, ..]) => self.as_bytes().cmp(other.as_bytes()),
            (own, other) => u64::from_be_bytes(own).cmp(&u64::from_be_bytes(other)),
        }
    }
}

impl PartialOrd for Code {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Code {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(u64::from_le_bytes(self.0));
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// Postcard writes bytes and text alike.
impl Serialize for Code {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.as_bytes())
    }
}

impl<'de> Deserialize<'de> for Code {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = <&[u8]>::deserialize(deserializer)?;
        match Self::short(bytes) {
            Some(code) => Ok(code),
            None => str::from_utf8(bytes).map(Self::from).map_err(de::Error::custom),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn codes_read_sort_and_are_stored_as_their_texts(a in "[Ab1\0é]{0,11}", b in "[Ab1\0é]{0,11}") {
            let (first, second) = (Code::from(a.as_str()), Code::from(b.as_str()));
            prop_assert_eq!(first.as_str(), &a);
            prop_assert_eq!((first.cmp(&second), first == second), (a.cmp(&b), a == b));
            prop_assert_eq!(first.to_uppercase().to_string(), a.to_ascii_uppercase());
            let stored = postcard::to_stdvec(&a).unwrap();
            prop_assert_eq!(&postcard::to_stdvec(&first).unwrap(), &stored);
            prop_assert_eq!(postcard::from_bytes::<Code>(&stored).unwrap(), first);
        }
    }

    #[test]
    fn a_full_table_refuses_only_new_long_codes() {
        let known = Code::from("BOREHOLE_12");
        assert_eq!((Code::long("BOREHOLE_12", 0), Code::long("BOREHOLE_13", 0)), (Some(known), None));
    }
}
