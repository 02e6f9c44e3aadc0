//! The functions that a condition may call.

/// What goes between a function's parentheses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signature {
    Nothing,
    /// Nothing, or the word `resource`, which means the same.
    Resource,
    /// Any number of strings.
    Names,
}

macro_rules! functions {
    ($($variant:ident = $name:literal takes $signature:ident,)*) => {
        /// A test of the user, the resource or both.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in a condition. Letter case counts.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(super) fn signature(self) -> Signature {
                match self {
                    $(Self::$variant => Signature::$signature,)*
                }
            }
        }
    };
}

functions! {
    HasPiiTag = "hasPIITag" takes Resource,
    IsOwner = "isOwner" takes Nothing,
    NoOwner = "noOwner" takes Nothing,
    IsReviewer = "isReviewer" takes Nothing,
    HasDomain = "hasDomain" takes Nothing,
    NoDomain = "noDomain" takes Nothing,
    MatchAnyTag = "matchAnyTag" takes Names,
    MatchAllTags = "matchAllTags" takes Names,
    MatchAnyCertification = "matchAnyCertification" takes Names,
    MatchTeam = "matchTeam" takes Nothing,
    InAnyTeam = "inAnyTeam" takes Names,
    HasAnyRole = "hasAnyRole" takes Names,
    MatchAnyServiceTag = "matchAnyServiceTag" takes Names,
    MatchAnyServiceName = "matchAnyServiceName" takes Names,
    MatchAnyServiceType = "matchAnyServiceType" takes Names,
    IsTaskFiler = "isTaskFiler" takes Nothing,
    IsTaskAssignee = "isTaskAssignee" takes Nothing,
    IsTaskReviewer = "isTaskReviewer" takes Nothing,
    IsAdminUser = "isAdminUser" takes Nothing,
    IsBotUser = "isBotUser" takes Nothing,
}

impl Function {
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.name() == name)
    }
}
