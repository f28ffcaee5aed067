//! `[update]`: field updates of the appliance image.

use std::path::PathBuf;

use mobridge_model::update::BundleName;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UpdateConfig {
    /// Where bundles are fetched from. Without one, the shore cannot order an update.
    pub server: Option<Server>,
    /// The folder through which the image, the updater and the daemon exchange files.
    #[serde(deserialize_with = "mobridge_model::settings::path")]
    pub folder: PathBuf,
}

impl Default for UpdateConfig {
    fn default() -> Self {
        Self { server: None, folder: "/run/mobridge-image".into() }
    }
}

/// The web folder that holds the fleet's bundles.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Server(String);

impl Server {
    pub fn url_of(&self, bundle: &BundleName) -> String {
        format!("{}/{bundle}", self.0)
    }
}

impl TryFrom<String> for Server {
    type Error = &'static str;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        let rest = url.strip_prefix("https://").or_else(|| url.strip_prefix("http://"));
        let plain = |c: char| c.is_ascii_graphic() && !"?#".contains(c);
        match rest {
            Some(rest) if !rest.is_empty() && !rest.starts_with('/') && rest.chars().all(plain) => {
                Ok(Self(url.trim_end_matches('/').into()))
            }
            _ => Err("write the folder that holds the bundles, such as \
                      \"https://updates.example/mobridge\""),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_is_a_web_folder_with_or_without_its_last_slash() {
        let bundle = BundleName::try_from("v2.raucb".to_owned()).unwrap();
        for url in ["https://u.example/fleet", "https://u.example/fleet/"] {
            let server = Server::try_from(url.to_owned()).unwrap();
            assert_eq!(server.url_of(&bundle), "https://u.example/fleet/v2.raucb");
        }
        for url in ["", "u.example", "file:///a", "http://", "http:///a", "http://u.example/?a="] {
            assert!(Server::try_from(url.to_owned()).is_err(), "{url}");
        }
    }
}
