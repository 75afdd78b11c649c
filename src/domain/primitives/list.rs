//! Pages of a list, and removing duplicates from one.

/// A slice of a list.
#[derive(Clone, Copy, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Page {
    pub limit: i64,
    pub offset: i64,
}

/// Sorted, so that transactions which lock several rows all take them in the same order.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
