//! What one tenant or engine does never reaches another, and the API with which a host keeps them apart.

mod api;
mod isolation;
