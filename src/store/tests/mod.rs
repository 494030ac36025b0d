mod destinations;
mod encodings;
mod queue;
