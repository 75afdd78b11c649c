//! Writes that the database parses once.
//!
//! diesel builds the SQL of an insert anew for each row, and never keeps an upsert prepared. On the
//! send path that took about as long as running them.

use std::marker::PhantomData;

use diesel::{
    QueryResult, RunQueryDsl,
    backend::Backend,
    query_builder::{AstPass, QueryFragment, QueryId},
};

/// An insert and its `ON CONFLICT` clause, which reads the same in both databases.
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

/// A statement whose SQL is the same each time that the code at `Site` runs.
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
