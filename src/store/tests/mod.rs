mod destinations;
mod queue;
