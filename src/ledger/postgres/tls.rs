//! TLS as `sslmode` and the other `ssl…` parameters ask for it.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::version::{TLS12, TLS13};
use rustls::{
    ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme, SupportedProtocolVersion,
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::url::UrlParameters;
use crate::error::{Error, Result};

const SYSTEM: &str = "system";

pub fn configure(parameters: &UrlParameters) -> Result<(SslMode, MakeRustlsConnect)> {
    let (mode, roots) = (parameters.get("sslmode"), parameters.get("sslrootcert"));
    let mode = mode.unwrap_or(if roots == Some(SYSTEM) { "verify-full" } else { "prefer" });
    let default_roots = default_file("root.crt").filter(|_| mode == "verify-ca");
    let roots = roots.or(default_roots.as_deref());
    let (driver_mode, roots) = match (mode, roots) {
        ("disable", _) => (SslMode::Disable, None),
        ("verify-full", _) => (SslMode::Require, roots.or(Some(SYSTEM))),
        // Anyone can get a certificate for some name from a public authority.
        ("verify-ca", None) | ("allow" | "prefer" | "require" | "verify-ca", Some(SYSTEM)) => {
            return Err(Error::invalid(
                "give sslrootcert=FILE, or sslmode=verify-full to trust the system's authorities",
            ));
        }
        ("allow" | "prefer", _) => (SslMode::Prefer, roots),
        ("require" | "verify-ca", _) => (SslMode::Require, roots),
        _ => {
            return Err(Error::invalid(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
            ));
        }
    };
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let verifier = Verifier {
        roots: roots.map(authorities).transpose()?,
        checks_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&versions(parameters)?)
        .map_err(|_| Error::invalid("ssl_max_protocol_version leaves neither TLS 1.2 nor 1.3"))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut config = match client_certificate(parameters, mode)? {
        None => builder.with_no_client_auth(),
        Some((chain, key)) => builder
            .with_client_auth_cert(chain, key)
            .map_err(|cause| Error::invalid(format!("sslkey does not fit sslcert: {cause}")))?,
    };
    config.enable_sni = parameters.number::<u8>("sslsni")? != Some(0);
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok((driver_mode, MakeRustlsConnect::new(config)))
}

fn versions(parameters: &UrlParameters) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let minors = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let min = parameters.choice("ssl_min_protocol_version", &minors)?.unwrap_or(2);
    let max = parameters.choice("ssl_max_protocol_version", &minors)?.unwrap_or(3);
    let supported = [(3, &TLS13), (2, &TLS12)].into_iter();
    Ok(supported.filter(|(minor, _)| (min..=max).contains(minor)).map(|it| it.1).collect())
}

/// A file in `~/.postgresql`, if it exists.
fn default_file(name: &str) -> Option<String> {
    let path = std::env::home_dir()?.join(".postgresql").join(name);
    path.is_file().then(|| path.to_string_lossy().into_owned())
}

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

fn client_certificate(parameters: &UrlParameters, mode: &str) -> Result<Option<Identity>> {
    let file =
        |name, default| parameters.get(name).map(str::to_owned).or_else(|| default_file(default));
    let Some(certificate) = file("sslcert", "postgresql.crt").filter(|_| mode != "disable") else {
        return Ok(None);
    };
    let chain = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect)
        .map_err(|cause| Error::invalid(format!("sslcert cannot be read: {cause}")))?;
    let key =
        file("sslkey", "postgresql.key").ok_or_else(|| Error::invalid("sslcert needs sslkey"))?;
    let key = PrivateKeyDer::from_pem_file(key).map_err(|cause| {
        Error::invalid(format!("sslkey cannot be read as a PEM key without a passphrase: {cause}"))
    })?;
    Ok(Some((chain, key)))
}

fn authorities(source: &str) -> Result<RootCertStore> {
    let certificates = match source {
        SYSTEM => rustls_native_certs::load_native_certs().certs,
        file => CertificateDer::pem_file_iter(file)
            .and_then(Iterator::collect)
            .map_err(|cause| Error::invalid(format!("sslrootcert cannot be read: {cause}")))?,
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    if roots.is_empty() {
        return Err(Error::invalid("sslrootcert holds no certificate in PEM form"));
    }
    Ok(roots)
}

#[derive(Debug)]
struct Verifier {
    /// Without them, any certificate will do.
    roots: Option<RootCertStore>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(roots) = &self.roots {
            let (parsed, all) = (ParsedCertificate::try_from(certificate)?, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(&parsed, roots, chain, now, all)?;
            if self.checks_name {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
