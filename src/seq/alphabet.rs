//! What letters mean.

use std::fmt;

use needletail::sequence::complement;

/// Which letters match which.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Alphabet {
    /// A, C, G and T or U in either case, on two strands; any other letter matches nothing.
    #[default]
    Dna,
    /// Every letter matches itself, in either case.
    Protein,
    /// Every byte matches itself.
    Text,
}

impl Alphabet {
    /// The bits of a packed symbol are 2 to this power.
    pub(crate) fn log_bits(self) -> u32 {
        if self == Self::Dna { 1 } else { 3 }
    }

    /// The symbol for a letter; `None` for one that matches nothing.
    #[inline]
    pub(crate) fn encode(self, letter: u8) -> Option<u8> {
        match self {
            Self::Dna => match letter & !0x20 {
                b'A' => Some(0),
                b'C' => Some(1),
                b'G' => Some(2),
                b'T' | b'U' => Some(3),
                _ => None,
            },
            Self::Protein => Some(letter.to_ascii_uppercase()),
            Self::Text => Some(letter),
        }
    }

    #[inline]
    pub(crate) fn decode(self, symbol: u8) -> u8 {
        if self == Self::Dna { b"ACGT"[usize::from(symbol & 3)] } else { symbol }
    }

    /// Whether a sequence may hold this byte.
    pub(crate) fn allows(self, byte: u8) -> bool {
        self == Self::Text || byte.is_ascii_alphabetic() || matches!(byte, b'.' | b'-' | b'*')
    }

    /// The strands to search when the user asks for `wanted`.
    pub(crate) fn strands(self, wanted: Strands) -> &'static [Strand] {
        match (self, wanted) {
            (Self::Dna, Strands::Both) => &[Strand::Forward, Strand::Reverse],
            _ => &[Strand::Forward],
        }
    }
}

/// Which way a query lies on the reference.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The query itself occurs: `+`.
    Forward,
    /// Its reverse complement occurs: `-`.
    Reverse,
}

impl Strand {
    pub(crate) fn sign(self) -> u8 {
        b"+-"[self as usize]
    }

    pub(crate) fn opposite(self) -> Self {
        Self::from_bit(1 - self as u64)
    }

    /// The inverse of `strand as u64`, from the lowest bit.
    pub(crate) fn from_bit(bits: u64) -> Self {
        if bits & 1 == 0 { Self::Forward } else { Self::Reverse }
    }
}

impl fmt::Display for Strand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        char::from(self.sign()).fmt(formatter)
    }
}

/// Which strands of DNA to search. Other alphabets have only one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Strands {
    /// The query and its reverse complement.
    #[default]
    Both,
    /// The query as it is.
    Forward,
}

/// The IUPAC code for each set of bases, with A, C, G and T as bits 0 to 3.
const IUPAC: &[u8; 16] = b"-ACMGRSVTWYHKDBN";

/// The bases that an IUPAC code stands for, with A, C, G and T as bits 0 to 3; none for other letters.
pub(crate) fn iupac_bases(letter: u8) -> u8 {
    let letter = match letter.to_ascii_uppercase() {
        b'U' => b'T',
        // Inosine, which primers have because it pairs with any base.
        b'I' => b'N',
        other => other,
    };
    IUPAC.iter().position(|&code| code == letter).unwrap_or(0) as u8
}

/// The upper-case complement of a base or IUPAC code; N for any other letter.
#[inline]
pub(crate) fn complement_letter(letter: u8) -> u8 {
    match letter.to_ascii_uppercase() {
        b'U' => b'A',
        code @ (b'A'..=b'D' | b'G' | b'H' | b'K' | b'M' | b'R'..=b'T' | b'V' | b'W' | b'Y') => {
            complement(code)
        }
        _ => b'N',
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complement_stands_for_the_complements_of_its_bases() {
        for letter in 0..=u8::MAX {
            let bases = iupac_bases(letter).reverse_bits() >> 4;
            assert_eq!(complement_letter(letter), if bases == 0 { b'N' } else { IUPAC[usize::from(bases)] });
        }
    }
}
