//! The envelope around all machine code that leaves the process.
//!
//! | Bytes | Contents |
//! |---|---|
//! | 6 | `Scoria` |
//! | 2 | The format version, little-endian |
//! | 16 | The [`Identity`] of the build, the CPU level and what shaders are watched for |
//! | 32 | The BLAKE3 hash of the rest |
//!
//! It guards against accidents. Someone who can forge data can run code in the process.

const MAGIC: &[u8; 6] = b"Scoria";
pub const FORMAT_VERSION: u16 = 1;
pub const SEAL_BYTES: usize = 56;

/// Equal where compiled code can be exchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity(pub [u8; 16]);

impl Identity {
    pub fn seal(self, contents: &[u8]) -> Vec<u8> {
        let (version, hash) = (FORMAT_VERSION.to_le_bytes(), blake3::hash(contents));
        [&MAGIC[..], &version, &self.0, hash.as_bytes(), contents].concat()
    }

    /// The error says what is wrong with the data.
    pub fn unseal(self, sealed: &[u8]) -> Result<&[u8], &'static str> {
        let (seal, contents) = sealed
            .split_at_checked(SEAL_BYTES)
            .ok_or("it is cut short")?;
        if seal[..6] != *MAGIC {
            Err("it is not Scoria's")
        } else if seal[6..8] != FORMAT_VERSION.to_le_bytes() || seal[8..24] != self.0 {
            Err("it is from another build or CPU level, or has other checks")
        } else if seal[24..] != *blake3::hash(contents).as_bytes() {
            Err("it is damaged")
        } else {
            Ok(contents)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_flipped_bit_or_lost_byte_breaks_the_seal() {
        let identity = Identity([1; 16]);
        let sealed = identity.seal(b"code");
        assert_eq!(identity.unseal(&sealed), Ok(&b"code"[..]));
        for bit in 0..8 * sealed.len() {
            let mut damaged = sealed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(identity.unseal(&damaged).is_err());
            assert!(identity.unseal(&sealed[..bit / 8]).is_err());
        }
    }
}
