"""The paper's model: a station is a pool of bandwidth, shared by earliest deadline first."""
