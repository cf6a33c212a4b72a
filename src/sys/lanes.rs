//! Arithmetic on sixteen bytes at once, in the terms that the band of an alignment needs.

use std::array::from_fn;

pub(crate) const LANES: usize = 16;

/// An instruction set. Sums and differences stop at 0 and 255, and what is shifted in is 0.
pub(crate) trait Lanes: Copy {
    type Vector: Copy;

    fn load(self, lanes: [u8; LANES]) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> [u8; LANES];
    fn splat(self, value: u8) -> Self::Vector;
    fn add(self, one: Self::Vector, other: Self::Vector) -> Self::Vector;
    fn subtract(self, one: Self::Vector, other: Self::Vector) -> Self::Vector;
    fn max(self, one: Self::Vector, other: Self::Vector) -> Self::Vector;
    /// Moves each value to a higher lane, or to the next lower one.
    fn up<const BY: i32>(self, vector: Self::Vector) -> Self::Vector;
    fn down(self, vector: Self::Vector) -> Self::Vector;
    /// `vector`, but 0 where `test` is.
    fn unless_zero(self, vector: Self::Vector, test: Self::Vector) -> Self::Vector;
    /// `value` where the XOR of sixteen packed bases is 0, and 0 elsewhere. Lane 0 has the highest bits.
    fn where_equal(self, differences: u32, value: u8) -> Self::Vector;
    /// In every lane.
    fn greatest(self, vector: Self::Vector) -> Self::Vector;
    /// A bit for each lane that holds `value`.
    fn lanes_of(self, vector: Self::Vector, value: u8) -> u16;
}

/// What every processor has.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

type Bytes = [u8; LANES];

impl Lanes for Portable {
    type Vector = Bytes;

    #[inline(always)]
    fn load(self, lanes: Bytes) -> Bytes {
        lanes
    }

    #[inline(always)]
    fn store(self, vector: Bytes) -> Bytes {
        vector
    }

    #[inline(always)]
    fn splat(self, value: u8) -> Bytes {
        [value; LANES]
    }

    #[inline(always)]
    fn add(self, one: Bytes, other: Bytes) -> Bytes {
        from_fn(|lane| one[lane].saturating_add(other[lane]))
    }

    #[inline(always)]
    fn subtract(self, one: Bytes, other: Bytes) -> Bytes {
        from_fn(|lane| one[lane].saturating_sub(other[lane]))
    }

    #[inline(always)]
    fn max(self, one: Bytes, other: Bytes) -> Bytes {
        from_fn(|lane| one[lane].max(other[lane]))
    }

    #[inline(always)]
    fn up<const BY: i32>(self, vector: Bytes) -> Bytes {
        (u128::from_le_bytes(vector) << (8 * BY)).to_le_bytes()
    }

    #[inline(always)]
    fn down(self, vector: Bytes) -> Bytes {
        (u128::from_le_bytes(vector) >> 8).to_le_bytes()
    }

    #[inline(always)]
    fn unless_zero(self, vector: Bytes, test: Bytes) -> Bytes {
        from_fn(|lane| if test[lane] == 0 { 0 } else { vector[lane] })
    }

    #[inline(always)]
    fn where_equal(self, differences: u32, value: u8) -> Bytes {
        let bytes = differences.to_be_bytes();
        from_fn(|lane| if bytes[lane / 4] & 0xc0 >> (2 * (lane % 4)) == 0 { value } else { 0 })
    }

    #[inline(always)]
    fn greatest(self, vector: Bytes) -> Bytes {
        [vector.into_iter().fold(0, u8::max); LANES]
    }

    #[inline(always)]
    fn lanes_of(self, vector: Bytes, value: u8) -> u16 {
        (0..LANES).fold(0, |lanes, lane| lanes | u16::from(vector[lane] == value) << lane)
    }
}
