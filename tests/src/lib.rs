//! Spinney's oracle, and its model, crash and end-to-end tests.
