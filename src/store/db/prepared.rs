//! Wrappers that let diesel cache write statements as prepared statements.
//!
//! diesel rebuilds the SQL of an insert for each row, and never caches an upsert. On the send path,
//! that took about as long as executing the statements.

use std::marker::PhantomData;

use diesel::{
    QueryResult, RunQueryDsl,
    backend::Backend,
    query_builder::{AstPass, QueryFragment, QueryId},
};

/// An insert and its `ON CONFLICT` clause, whose syntax is the same in both databases.
pub struct Upsert<Insert>(pub Insert, pub &'static str);

impl<B: Backend, Insert: QueryFragment<B>> QueryFragment<B> for Upsert<Insert> {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, B>) -> QueryResult<()> {
        self.0.walk_ast(pass.reborrow())?;
        pass.push_sql(" ");
        pass.push_sql(self.1);
        Ok(())
    }
}

impl<Insert> QueryId for Upsert<Insert> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Insert, Connection> RunQueryDsl<Connection> for Upsert<Insert> {}

/// A statement that is cached under the marker type `Site`, which is unique to one call site. Its
/// SQL must be the same on every call.
pub struct Prepared<Site, Statement>(Statement, PhantomData<Site>);

impl<Site, Statement> Prepared<Site, Statement> {
    pub fn at(_: Site, statement: Statement) -> Self {
        Self(statement, PhantomData)
    }
}

impl<B: Backend, Site, Statement: QueryFragment<B>> QueryFragment<B> for Prepared<Site, Statement> {
    fn walk_ast<'b>(&'b self, pass: AstPass<'_, 'b, B>) -> QueryResult<()> {
        self.0.walk_ast(pass)
    }
}

impl<Site: 'static, Statement> QueryId for Prepared<Site, Statement> {
    type QueryId = Site;
}

impl<Site, Statement, Connection> RunQueryDsl<Connection> for Prepared<Site, Statement> {}
