//! The manual. This module exists only in the documentation, and cannot be imported.

// Each page is a file in `docs/` that must also read well on a code host. So its examples hide no
// lines, and it links to other files by reference: `[text][label]` or `[label]`, with
// `[label]: file.md` at its end. Markdown takes the first definition of a label, so those in
// `page!` replace the page's own here. `tests/suite/guide.rs` checks these rules.

macro_rules! page {
    ($file:literal) => {
        concat!(
            "[checking]: crate::guide::checking\n",
            "[closures]: crate::guide::closures\n",
            "[convoys]: crate::guide::convoys\n",
            "[design]: crate::guide::design\n",
            "[diagnostics]: crate::guide::diagnostics\n",
            "[migrating]: crate::guide::migrating\n",
            "[performance]: crate::guide::performance\n",
            "[policies]: crate::guide::policies\n",
            "[performance#the-diagnostics-feature]: crate::guide::performance#the-diagnostics-feature\n",
            "[design#why-the-fence-free-path-is-sound]: crate::guide::design#why-the-fence-free-path-is-sound\n",
            "\n",
            include_str!(concat!("../docs/", $file)),
        )
    };
}

#[doc = page!("checking.md")]
pub mod checking {}

#[doc = page!("closures.md")]
pub mod closures {}

#[doc = page!("convoys.md")]
pub mod convoys {}

#[doc = page!("design.md")]
pub mod design {}

// A page's examples run only with the features that they use.
#[cfg_attr(any(not(doctest), feature = "diagnostics"), doc = page!("diagnostics.md"))]
pub mod diagnostics {}

#[cfg_attr(
    any(not(doctest), all(feature = "lock_api", feature = "sync")),
    doc = page!("migrating.md")
)]
pub mod migrating {}

#[doc = page!("performance.md")]
pub mod performance {}

#[doc = page!("policies.md")]
pub mod policies {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
