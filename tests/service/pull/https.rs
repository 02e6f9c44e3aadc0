//! A pull over HTTPS, from a server with an authority of its own.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs;

use super::mock::{Mock, TOKEN};
use crate::openmetadata::assert_holds_the_catalog;
use crate::support::{Run, Sandbox};

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

fn server(host: &str, authority: &CertifiedIssuer<KeyPair>) -> Mock {
    let key = KeyPair::generate().unwrap();
    let certificate =
        CertificateParams::new([host.into()]).unwrap().signed_by(&key, authority).unwrap();
    let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(vec![certificate.into()], key.into()).unwrap();
    Mock::start_with(Some(Arc::new(config)))
}

#[test]
#[cfg(target_os = "linux")]
fn the_token_goes_only_to_a_server_that_a_trusted_authority_names() {
    let (sandbox, ours) = (Sandbox::new(), authority("Sample authority"));
    sandbox.write("ours.pem", ours.pem());
    let pull = |mock: &Mock| {
        let mut command = sandbox.command(&["pull", &mock.url, "--retries", "0"]);
        Run::of(command.envs([("OPENMETADATA_TOKEN", TOKEN), ("SSL_CERT_FILE", "ours.pem")]), "")
    };
    for impostor in [server("127.0.0.1", &authority("Another")), server("other.example", &ours)] {
        pull(&impostor).fails_with("certificate");
        assert!(impostor.state().requests.is_empty());
    }
    pull(&server("127.0.0.1", &ours)).succeeds();
    assert_holds_the_catalog(&sandbox);
}
