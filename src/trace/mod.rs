//! Logic-analyser captures, read as SPI words.
