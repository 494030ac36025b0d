//! DevWare `.ini` presets.
