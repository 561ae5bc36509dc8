//! Values on their way to the server, apart from the SQL.

use std::borrow::Cow;
use std::error::Error;

use bytes::BytesMut;
use tokio_postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};
use tokio_postgres::{Client, Statement};

use super::Fault;
use crate::budget;
use crate::eval::failure;
use crate::modules::support::sql::Sql;
use crate::value::Value;

/// The protocol counts parameters in 16 bits.
const MOST_PARAMETERS: usize = u16::MAX as usize;

#[derive(Debug)]
pub enum Parameter<'a> {
    Null,
    /// The server reads it as the type that its place wants.
    Text(Cow<'a, str>),
    Binary(&'a [u8]),
}

impl ToSql for Parameter<'_> {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        match self {
            Self::Null => return Ok(IsNull::Yes),
            Self::Text(text) => out.extend_from_slice(text.as_bytes()),
            Self::Binary(bytes) => out.extend_from_slice(bytes),
        }
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        if matches!(self, Self::Binary(_)) { Format::Binary } else { Format::Text }
    }

    to_sql_checked!();
}

pub fn of(sql: &Sql) -> impl ExactSizeIterator<Item = Parameter<'_>> {
    sql.parameters.iter().map(|value| match value {
        Value::String(text) => Parameter::Text(text.as_str().into()),
        Value::Bytes(bytes) => Parameter::Binary(bytes),
        Value::Integer(integer) => Parameter::Text(integer.to_string().into()),
        Value::Decimal(decimal) => Parameter::Text(decimal.shortest().into()),
        other => other.as_bool().map_or(Parameter::Null, |truth| Parameter::Text(truth.to_string().into())),
    })
}

/// Has the server find the type of every parameter but bytes, and checks that there is a value for each.
pub async fn prepare(client: &Client, sql: &Sql) -> Result<Statement, Fault> {
    let given = sql.parameters.len();
    if given > MOST_PARAMETERS {
        return Err(
            failure!("SQL can have at most {MOST_PARAMETERS} parameters, but is given {given}").into()
        );
    }
    let sizes = sql.parameters.iter().map(|value| match value {
        Value::String(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    });
    budget::reserve_text(sizes.fold(0, usize::saturating_add))?;
    let is_bytes = |value: &Value| matches!(value, Value::Bytes(_));
    let typed = &sql.parameters[..sql.parameters.iter().rposition(is_bytes).map_or(0, |last| last + 1)];
    let types: Vec<_> =
        typed.iter().map(|value| if is_bytes(value) { Type::BYTEA } else { Type::UNKNOWN }).collect();
    let statement = client.prepare_typed(&sql.text, &types).await?;
    match statement.params().len() {
        wanted if wanted == given => Ok(statement),
        wanted => Err(failure!("the SQL has {wanted} parameters, but is given {given} values").into()),
    }
}
