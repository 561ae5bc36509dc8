//! From a query's rows to a table.
//!
//! Most types come to a script as the server's text for them. The library asks for text only where there are no
//! parameters, and else for each type's binary form. Such values go back to the server, many at a time, to be written.

use std::error::Error;
use std::pin::pin;

use futures_util::TryStreamExt;
use tokio_postgres::types::{FromSql, Kind, Type};
use tokio_postgres::{Client, Column, Row, SimpleQueryMessage};

use super::Fault;
use super::parameters::{self, Parameter};
use crate::budget::{self, Charge, Refusal};
use crate::eval::failure;
use crate::modules::support::sql::Sql;
use crate::value::{Bytes, Items, Table, Text, Value};
use crate::words::numbers::numerals::whole_as_integer;

/// How many values are written at a time. A `select` can have 1,664 columns.
const BATCH: usize = 1000;

/// A value in its type's binary form.
struct Raw<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self, Box<dyn Error + Sync + Send>> {
        Ok(Self(bytes))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

/// A value whose text only the server knows.
struct Unwritten {
    place: usize,
    of_type: Type,
    bytes: Vec<u8>,
    _charge: Charge,
}

pub async fn table(client: &Client, sql: &Sql) -> Result<Table, Fault> {
    let statement = parameters::prepare(client, sql).await?;
    let columns = statement.columns();
    let having = |types: &[Type]| columns.iter().find(|column| types.contains(column.type_()));
    let (mut cells, mut unwritten) = (Items::default(), Vec::new());
    // The text of a `bytea` depends on a setting.
    if sql.parameters.is_empty() && having(&[Type::BYTEA]).is_none() {
        read_as_text(client, &sql.text, columns, &mut cells).await?;
    } else if let Some(column) = having(&[Type::RECORD, Type::RECORD_ARRAY]) {
        let problem = failure!(
            "the column `{}` is a record of no named type, which cannot be read here",
            column.name()
        );
        return Err(problem.with_help("cast it with `::text`, or use `to_json`").into());
    } else {
        let mut rows = pin!(client.query_raw(&statement, parameters::of(sql)).await?);
        while let Some(row) = rows.try_next().await? {
            read_binary(&row, &mut cells, &mut unwritten)?;
        }
    }
    for batch in unwritten.chunks(BATCH) {
        write_on_server(client, batch, &mut cells).await?;
    }
    Ok(Table::new(columns.iter().map(|column| Text::from(column.name())).collect(), cells.into()))
}

async fn read_as_text(
    client: &Client,
    sql: &str,
    columns: &[Column],
    cells: &mut Items,
) -> Result<(), Fault> {
    let mut messages = pin!(client.simple_query_raw(sql).await?);
    while let Some(message) = messages.try_next().await? {
        let SimpleQueryMessage::Row(row) = message else { continue };
        if !row.columns().iter().map(|column| column.name()).eq(columns.iter().map(Column::name)) {
            return Err(failure!("the columns of the result have changed while the query ran").into());
        }
        budget::work(1 + columns.len())?;
        for (place, column) in columns.iter().enumerate() {
            cells
                .push(row.try_get(place)?.map_or(Ok(Value::Void), |text| from_text(column.type_(), text))?)?;
        }
    }
    Ok(())
}

fn read_binary(row: &Row, cells: &mut Items, unwritten: &mut Vec<Unwritten>) -> Result<(), Fault> {
    budget::work(1 + row.len())?;
    for (place, of_type) in row.columns().iter().map(Column::type_).enumerate() {
        let Some(Raw(bytes)) = row.try_get(place)? else {
            cells.push(Value::Void)?;
            continue;
        };
        let is_text = matches!(of_type.kind(), Kind::Enum(_))
            || [Type::TEXT, Type::VARCHAR, Type::BPCHAR, Type::NAME, Type::JSON, Type::BYTEA, Type::VOID]
                .contains(of_type);
        cells.push(match *of_type {
            Type::BOOL => row.try_get::<_, bool>(place)?.into(),
            Type::INT2 => i64::from(row.try_get::<_, i16>(place)?).into(),
            Type::INT4 => i64::from(row.try_get::<_, i32>(place)?).into(),
            Type::INT8 => row.try_get::<_, i64>(place)?.into(),
            // By way of its digits, so that 0.1 does not become 0.10000000149.
            Type::FLOAT4 => from_text(of_type, &row.try_get::<_, f32>(place)?.to_string())?,
            Type::FLOAT8 => whole_as_integer(row.try_get(place)?),
            _ if is_text => {
                budget::reserve_text(bytes.len())?;
                str::from_utf8(bytes).map_or_else(|_| Bytes::from(bytes.to_vec()).into(), Value::from)
            }
            _ => {
                let _charge = Charge::reserved(size_of::<Unwritten>() + bytes.len())?;
                unwritten.push(Unwritten {
                    place: cells.len(),
                    of_type: of_type.clone(),
                    bytes: bytes.into(),
                    _charge,
                });
                Value::Void
            }
        })?;
    }
    Ok(())
}

async fn write_on_server(client: &Client, batch: &[Unwritten], cells: &mut Items) -> Result<(), Fault> {
    budget::work(batch.len())?;
    // Unlike a cast, `concat` gives the very text that a result would have.
    let calls: Vec<_> = (1..=batch.len()).map(|number| format!("pg_catalog.concat(${number})")).collect();
    let values = batch.iter().map(|value| (Parameter::Binary(&value.bytes), value.of_type.clone()));
    let mut rows = pin!(client.query_typed_raw(&format!("select {}", calls.join(",")), values).await?);
    while let Some(row) = rows.try_next().await? {
        for (index, value) in batch.iter().enumerate() {
            cells[value.place] = from_text(&value.of_type, row.try_get(index)?)?;
        }
    }
    Ok(())
}

fn from_text(of_type: &Type, text: &str) -> Result<Value, Refusal> {
    budget::reserve_text(text.len())?;
    let value = match *of_type {
        Type::BOOL => Some((text == "t").into()),
        Type::INT2 | Type::INT4 | Type::INT8 => text.parse::<i64>().ok().map(Value::from),
        Type::FLOAT4 | Type::FLOAT8 => text.parse().ok().map(whole_as_integer),
        Type::DATE | Type::TIMESTAMP | Type::TIMESTAMPTZ => rfc_3339(text).map(Value::from),
        _ => None,
    };
    Ok(value.unwrap_or_else(|| text.into()))
}

/// None for what that form cannot say, such as `infinity` and a year before the common era.
fn rfc_3339(iso: &str) -> Option<String> {
    let (date, time) = iso.split_once(' ').unwrap_or((iso, "00:00:00"));
    if date.find('-')? < 4 || iso.contains(char::is_alphabetic) {
        return None;
    }
    let (time, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    Some(match zone {
        "" | "+00" => format!("{date}T{time}Z"),
        _ if zone.contains(':') => format!("{date}T{time}{zone}"),
        _ => format!("{date}T{time}{zone}:00"),
    })
}
