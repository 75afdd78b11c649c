//! Pagination and deduplication of lists.

/// The page of a list that was returned.
#[derive(Clone, Copy, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Page {
    pub limit: i64,
    pub offset: i64,
}

/// Sorts and deduplicates. Sorting makes transactions lock several rows in the same order.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
