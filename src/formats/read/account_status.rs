//! The keys, headings and values by which directories say that an account is off.

use super::restricting::{is_near, squeeze};

/// How a field says whether an account is off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    YesIsOff,
    YesIsOn,
    /// Only true is meaningful: an account that is not locked may still be deleted.
    OnlyOff,
    /// A word such as Active or Suspended.
    Status,
    /// When the account was switched off.
    Time,
}

/// The names of each switch, as [`squeeze`] leaves them.
const SWITCHES: [(Switch, &str); 5] = [
    (
        Switch::YesIsOff,
        "deleted isdeleted disabled isdisabled accountdisabled inactive isinactive suspended \
         issuspended deactivated isdeactivated blockcredential blocksignin signinblocked",
    ),
    (
        Switch::YesIsOn,
        "active isactive enabled isenabled accountenabled accountactive signinallowed",
    ),
    (
        Switch::OnlyOff,
        "archived isarchived blocked isblocked locked islocked lockedout accountlocked terminated",
    ),
    (
        Switch::Status,
        "status newstatus accountstatus userstatus signinstatus employmentstatus employeestatus \
         accountstate",
    ),
    (Switch::Time, "deleteddatetime deletiontime deletedat softdeletiontimestamp"),
];

const ON: &str = "active enabled allowed";
const OFF: &str = "suspended disabled inactive deactivated deprovisioned blocked locked lockedout \
    archived deleted terminated offboarded";
/// Parts of a name that suggest an account's end.
const OFF_STEMS: &str =
    "suspen disabl deactiv inactiv deprovision block lockedout terminat offboard archived deleted";
/// Features that are switched off while the account stays on.
const FEATURES: &str = "mfa 2fa 2sv twofactor multifactor strongauth sync licens password";

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

pub fn yes_or_no(value: &str) -> Result<bool, String> {
    match value.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "1" => Ok(true),
        "false" | "no" | "n" | "0" => Ok(false),
        _ => Err(format!("{value:?} is neither yes nor no")),
    }
}

impl Switch {
    /// The switch that a squeezed key or heading names.
    pub fn named(word: &str) -> Option<Self> {
        SWITCHES.iter().find(|(_, words)| is_among(words, word)).map(|(switch, _)| *switch)
    }

    /// Whether a value says that the account is off, if it says either.
    pub fn is_off(self, value: &str) -> Result<Option<bool>, String> {
        Ok(match self {
            Self::YesIsOff => Some(yes_or_no(value)?),
            Self::YesIsOn => Some(!yes_or_no(value)?),
            Self::OnlyOff => yes_or_no(value)?.then_some(true),
            Self::Status if is_among(OFF, &squeeze(value)) => Some(true),
            Self::Status if is_among(ON, &squeeze(value)) => Some(false),
            Self::Status => {
                return Err(format!(
                    "{value:?} does not say whether the account is on; write active or suspended"
                ));
            }
            Self::Time if value.contains(|c: char| c.is_ascii_digit()) => Some(true),
            Self::Time => return Err(format!("{value:?} is not a time")),
        })
    }
}

/// Whether the value of a field that is not read may say that its entity is off.
pub fn may_say_off(key: &str, value: &str) -> bool {
    let (key, word) = (squeeze(key), squeeze(value));
    let has_any = |stems: &str| stems.split_whitespace().any(|stem| key.contains(stem));
    if word.is_empty() || has_any(FEATURES) {
        return false;
    }
    // "isactive" is one letter from its opposite, so a slip may have come from either.
    let exact = Switch::named(&key);
    let is_meant = |(switch, words): &&(Switch, &str)| match exact {
        Some(exact) => exact == *switch,
        None => words.split_whitespace().any(|it| is_near(&key, it)),
    };
    let mut meant = SWITCHES.iter().filter(is_meant).peekable();
    if meant.peek().is_some() {
        return meant.any(|(switch, _)| !matches!(switch.is_off(value), Ok(None | Some(false))));
    }
    let is_no = yes_or_no(value) == Ok(false);
    is_among(OFF, &word)
        || (has_any(OFF_STEMS) && !is_no && !is_among(ON, &word))
        || (has_any("enabled active allowed can") && has_any("account user signin login") && is_no)
}
