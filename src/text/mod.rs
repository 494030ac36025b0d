//! The one reader of text files.
