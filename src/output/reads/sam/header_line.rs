//! One line of a SAM header, as bytes: parsing would refuse a file for faults that do not touch its reads.

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct HeaderLine {
    /// Such as `@RG`.
    kind: Vec<u8>,
    fields: Vec<Vec<u8>>,
}

impl HeaderLine {
    pub(super) fn new(line: &[u8]) -> Self {
        let mut parts = line.split(|&byte| byte == b'\t').map(<[u8]>::to_vec);
        Self { kind: parts.next().unwrap_or_default(), fields: parts.collect() }
    }

    pub(super) fn is(&self, kind: &[u8; 3]) -> bool {
        self.kind == kind
    }

    /// The name and the value of each field.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&[u8; 2], &[u8])> {
        self.fields.iter().filter_map(|field| name_and_value(field))
    }

    pub(super) fn get(&self, name: &[u8; 2]) -> Option<&[u8]> {
        self.fields().find(|field| field.0 == name).map(|field| field.1)
    }

    /// Replaces a field, or adds it at the end.
    pub(super) fn set(&mut self, name: &[u8; 2], value: &[u8]) {
        let field = [name, &b":"[..], value].concat();
        match self.fields.iter_mut().find(|old| old.starts_with(&field[..3])) {
            Some(old) => *old = field,
            None => self.fields.push(field),
        }
    }

    /// Keeps the fields with some names.
    pub(super) fn retain(&mut self, keep: impl Fn(&[u8; 2]) -> bool) {
        self.fields.retain(|field| name_and_value(field).is_some_and(|(name, _)| keep(name)));
    }

    /// Equal for two lines that say the same, since the order of fields means nothing.
    pub(super) fn content(&self) -> Self {
        let mut sorted = self.clone();
        sorted.fields.sort();
        sorted
    }

    pub(super) fn push(&self, text: &mut Vec<u8>) {
        text.extend_from_slice(&self.kind);
        text.extend(self.fields.iter().flat_map(|field| b"\t".iter().chain(field)).chain(b"\n"));
    }
}

fn name_and_value(field: &[u8]) -> Option<(&[u8; 2], &[u8])> {
    let (name, rest) = field.split_first_chunk()?;
    Some((name, rest.strip_prefix(b":")?))
}
