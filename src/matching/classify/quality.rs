//! The errors that a read's qualities predict.

/// Expected errors are counted in this part of one, so that they add up exactly.
pub(crate) const ERROR: usize = 1 << 16;
/// A lower quality marks a base as bad, but does not say how bad.
const LOWEST: u8 = 7;

/// For qualities that count from the character `zero`. The loop becomes vector instructions.
#[inline(always)]
pub(super) fn expected_errors(qualities: &[u8], zero: u8) -> usize {
    // Ten to the power of -q / 10 halves every 3.01 steps. Between halvings it is taken as a line, a little lowered.
    let error = |&quality: &u8| {
        let halvings = u32::from(quality.saturating_sub(zero).clamp(LOWEST, 60)) * 85;
        (123 * (512 - halvings % 256)) >> (halvings / 256)
    };
    qualities.iter().map(error).sum::<u32>() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_quality_is_within_five_percent_of_its_definition() {
        for quality in LOWEST..=30 {
            let ratio = expected_errors(&[b'!' + quality], b'!') as f64
                / ERROR as f64
                / 10f64.powf(-f64::from(quality) / 10.0);
            assert!((0.95..1.05).contains(&ratio), "{quality}: {ratio}");
        }
    }
}
