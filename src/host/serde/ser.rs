//! Makes a value of a Rust value.

use serde::ser::{self, Error as _, Serialize, Serializer};

use super::Fault;
use crate::host::IntoValue;
use crate::value::{Bytes, Dict, Items, Text, Value};

type Written<T = Value> = Result<T, Fault>;

pub struct Writer;

macro_rules! scalars {
    ($($method:ident($type:ty))*) => {$(
        fn $method(self, scalar: $type) -> Written {
            scalar.into_value().map(|value| value.0).map_err(Fault)
        }
    )*};
}

impl Serializer for Writer {
    type Ok = Value;
    type Error = Fault;
    type SerializeSeq = Compound<Items>;
    type SerializeTuple = Compound<Items>;
    type SerializeTupleStruct = Compound<Items>;
    type SerializeTupleVariant = Compound<Items>;
    type SerializeMap = Compound<Dict>;
    type SerializeStruct = Compound<Dict>;
    type SerializeStructVariant = Compound<Dict>;

    scalars! {
        serialize_bool(bool) serialize_char(char) serialize_str(&str) serialize_f32(f32) serialize_f64(f64)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Written {
        Ok(Bytes::from(bytes.to_vec()).into())
    }

    fn serialize_none(self) -> Written {
        Ok(Value::Void)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Written {
        Ok(Value::Void)
    }

    fn serialize_unit_struct(self, _: &str) -> Written {
        Ok(Value::Void)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Written {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Written {
        Ok(tagged(Some(variant), value.serialize(self)?))
    }

    fn serialize_seq(self, _: Option<usize>) -> Written<Compound<Items>> {
        Ok(Compound::default())
    }

    fn serialize_tuple(self, _: usize) -> Written<Compound<Items>> {
        Ok(Compound::default())
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Written<Compound<Items>> {
        Ok(Compound::default())
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Written<Compound<Items>> {
        Ok(Compound { variant: Some(variant), ..Compound::default() })
    }

    fn serialize_map(self, _: Option<usize>) -> Written<Compound<Dict>> {
        Ok(Compound::default())
    }

    fn serialize_struct(self, _: &str, _: usize) -> Written<Compound<Dict>> {
        Ok(Compound::default())
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Written<Compound<Dict>> {
        Ok(Compound { variant: Some(variant), ..Compound::default() })
    }
}

fn tagged(variant: Option<&str>, value: Value) -> Value {
    match variant {
        Some(variant) => Dict::from_iter([(variant.into(), value)]).into(),
        None => value,
    }
}

/// A block or dict being filled.
#[derive(Default)]
pub struct Compound<C> {
    contents: C,
    variant: Option<&'static str>,
    /// The key of a map that waits for its value.
    key: Option<Text>,
}

impl Compound<Items> {
    fn add<T: Serialize + ?Sized>(&mut self, item: &T) -> Written<()> {
        let item = item.serialize(Writer).map_err(|fault| Fault(fault.0.at_index(self.contents.len())))?;
        Ok(self.contents.push(item)?)
    }
}

impl Compound<Dict> {
    fn add<T: Serialize + ?Sized>(&mut self, key: impl Into<Text>, value: &T) -> Written<()> {
        let key = key.into();
        let value = value.serialize(Writer).map_err(|fault| Fault(fault.0.at_key(&key)))?;
        self.contents.insert(key, value);
        Ok(())
    }
}

macro_rules! compounds {
    ($($trait:ident for $contents:ty { $method:ident($($key:ident)?) })*) => {$(
        impl ser::$trait for Compound<$contents> {
            type Ok = Value;
            type Error = Fault;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? value: &T) -> Written<()> {
                self.add($($key,)? value)
            }

            fn end(self) -> Written {
                Ok(tagged(self.variant, self.contents.into()))
            }
        }
    )*};
}

compounds! {
    SerializeSeq for Items { serialize_element() }
    SerializeTuple for Items { serialize_element() }
    SerializeTupleStruct for Items { serialize_field() }
    SerializeTupleVariant for Items { serialize_field() }
    SerializeStruct for Dict { serialize_field(key) }
    SerializeStructVariant for Dict { serialize_field(key) }
}

impl ser::SerializeMap for Compound<Dict> {
    type Ok = Value;
    type Error = Fault;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Written<()> {
        match key.serialize(Writer)? {
            key @ (Value::String(_) | Value::Integer(_)) => self.key = Some(key.printed()?),
            other => {
                return Err(Fault::custom(format!(
                    "a key must be a string or an integer, not {}",
                    other.type_name()
                )));
            }
        }
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Written<()> {
        let key = self.key.take().ok_or_else(|| Fault::custom("a value came before its key"))?;
        self.add(key, value)
    }

    fn end(self) -> Written {
        Ok(self.contents.into())
    }
}
