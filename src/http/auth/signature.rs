//! The accepted JWT algorithms, verified with `aws-lc-rs`, which TLS needs anyway.

use aws_lc_rs::signature::{self as schemes, RsaParameters, RsaPublicKeyComponents};
use aws_lc_rs::signature::{UnparsedPublicKey, VerificationAlgorithm};
use jsonwebtoken::crypto::{CryptoProvider, JwtVerifier, KeyUtils};
use jsonwebtoken::errors::{ErrorKind, Result};
use jsonwebtoken::signature::{Error, Verifier};
use jsonwebtoken::{Algorithm, DecodingKey, DecodingKeyKind};

enum Scheme {
    Rsa(&'static RsaParameters),
    /// The curve's name in a JWK, and its scheme.
    Curve(&'static str, &'static dyn VerificationAlgorithm),
}

/// All are asymmetric, so nothing that the service holds can sign a JWT.
fn scheme(algorithm: Algorithm) -> Option<Scheme> {
    Some(match algorithm {
        Algorithm::RS256 => Scheme::Rsa(&schemes::RSA_PKCS1_2048_8192_SHA256),
        Algorithm::RS384 => Scheme::Rsa(&schemes::RSA_PKCS1_2048_8192_SHA384),
        Algorithm::RS512 => Scheme::Rsa(&schemes::RSA_PKCS1_2048_8192_SHA512),
        Algorithm::PS256 => Scheme::Rsa(&schemes::RSA_PSS_2048_8192_SHA256),
        Algorithm::PS384 => Scheme::Rsa(&schemes::RSA_PSS_2048_8192_SHA384),
        Algorithm::PS512 => Scheme::Rsa(&schemes::RSA_PSS_2048_8192_SHA512),
        Algorithm::ES256 => Scheme::Curve("P-256", &schemes::ECDSA_P256_SHA256_FIXED),
        Algorithm::ES384 => Scheme::Curve("P-384", &schemes::ECDSA_P384_SHA384_FIXED),
        Algorithm::EdDSA => Scheme::Curve("Ed25519", &schemes::ED25519),
        _ => return None,
    })
}

pub fn is_accepted(algorithm: Algorithm) -> bool {
    scheme(algorithm).is_some()
}

/// Whether an algorithm is for keys on this curve or, without one, for RSA keys.
pub fn matches_curve(algorithm: Algorithm, curve: Option<&str>) -> bool {
    scheme(algorithm).is_some_and(|scheme| match scheme {
        Scheme::Rsa(_) => curve.is_none(),
        Scheme::Curve(name, _) => curve == Some(name),
    })
}

pub fn install() {
    static PROVIDER: CryptoProvider = CryptoProvider {
        signer_factory: |_, _| Err(ErrorKind::InvalidAlgorithm.into()),
        verifier_factory: verifier,
        key_utils: KeyUtils::new_unimplemented(),
    };
    // A program that embeds this command may have installed its own, which serves as well.
    PROVIDER.install_default().ok();
}

fn verifier(algorithm: &Algorithm, key: &DecodingKey) -> Result<Box<dyn JwtVerifier>> {
    Ok(Box::new(SignatureVerifier { algorithm: *algorithm, key: key.clone() }))
}

struct SignatureVerifier {
    algorithm: Algorithm,
    key: DecodingKey,
}

impl JwtVerifier for SignatureVerifier {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}

impl Verifier<Vec<u8>> for SignatureVerifier {
    fn verify(&self, message: &[u8], signature: &Vec<u8>) -> std::result::Result<(), Error> {
        let verified = match (scheme(self.algorithm), self.key.kind()) {
            (Some(Scheme::Rsa(parameters)), DecodingKeyKind::RsaModulusExponent { n, e }) => {
                // Some issuers put a sign byte in front of the modulus, and the verifier refuses that.
                let (n, e) = (n.strip_prefix(&[0]).unwrap_or(n), e.as_slice());
                RsaPublicKeyComponents { n, e }.verify(parameters, message, signature)
            }
            (Some(Scheme::Curve(_, scheme)), DecodingKeyKind::SecretOrDer(point)) => {
                UnparsedPublicKey::new(scheme, point).verify(message, signature)
            }
            _ => return Err(Error::new()),
        };
        verified.map_err(|_| Error::new())
    }
}
