//! Formats, image layout, sampling and transfers.
