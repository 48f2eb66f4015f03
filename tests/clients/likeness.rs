//! Compares the bytes of two pictures.

/// Panics unless all but `share` of the bytes are within `tolerance` of those expected.
#[track_caller]
pub fn assert_alike(seen: &[u8], expected: &[u8], tolerance: u8, share: f64) {
    assert_eq!(seen.len(), expected.len(), "the pictures differ in size");
    assert!(
        expected.iter().min() < expected.iter().max(),
        "the expected picture is blank"
    );
    let differences = seen.iter().zip(expected).map(|(a, b)| a.abs_diff(*b));
    let over = differences.clone().filter(|&by| by > tolerance).count();
    assert!(
        over as f64 <= share * seen.len() as f64,
        "{over} of {} bytes differ by more than {tolerance}, and by up to {}",
        seen.len(),
        differences.max().unwrap_or(0)
    );
}
