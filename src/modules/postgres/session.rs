//! The conversation with a server after the login: one request at a time.
//!
//! SQL with no parameters whose rows are not wanted goes as a *simple query*, which may hold several statements. Any
//! other is first parsed and described, and then bound and executed. It is the unnamed statement, so the server keeps
//! nothing for Secale that `discard all` could take away.
//!
//! What must hold:
//!
//! - A request is read to its `ReadyForQuery`, or else it ends with a fault that ends the connection. Only that message
//!   says that a statement has succeeded: a deferred constraint can fail after its last row and its `CommandComplete`.
//! - Nothing that makes a statement take effect is sent without leave from the call's brake.

use std::collections::HashMap;
use std::io;

use bytes::BufMut;
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{Message, RowDescriptionBody};
use postgres_protocol::message::frontend;
use postgres_protocol::{IsNull, Oid};

use super::cancelling::Key;
use super::connection::Status;
use super::fault::{Fault, Report};
use super::parameters::Parameter;
use super::request::{Brake, Caller, Ending, Remarks, Reply, Request};
use super::results::{self, BYTEA, Column};
use super::statements;
use super::wire::{Incoming, Wire, unexpected_message};

/// The type of a parameter that the server is to find.
const UNKNOWN: Oid = 705;
/// The types below this number are built in, and none of them is a domain.
const FIRST_DEFINED_TYPE: Oid = 10_000;

pub struct Session {
    wire: Wire,
    pub key: Key,
    /// As of the last `ReadyForQuery`.
    pub status: Status,
    /// Of the request that is running.
    remarks: Remarks,
    /// Whether a type is a domain over `bytea`, for those that have been looked up.
    bytea_domains: HashMap<Oid, bool>,
    /// The server's `DateStyle` as it is now, and as it was at the login.
    date_style: String,
    first_date_style: String,
    /// Whether settings may have gone back to what they were at the login.
    is_reset: bool,
}

/// What the server has found out about a statement.
struct Description {
    parameters: Vec<Oid>,
    columns: Vec<Column>,
}

/// How an answer is to be read.
#[derive(Default)]
struct Reading<'a> {
    /// Who gets the rows.
    reader: Option<&'a Caller>,
    /// If the request's `Sync` has not been sent yet, the brake that decides whether the statement is kept.
    held_back: Option<&'a Brake>,
    /// One that has been read already.
    error: Option<Report>,
}

impl Session {
    /// Reads what the server says after a login, until it is ready.
    pub async fn begin(wire: Wire) -> Result<Self, Fault> {
        let mut session = Self {
            wire,
            key: Key::default(),
            status: Status::Idle,
            remarks: Remarks::default(),
            bytea_domains: HashMap::new(),
            date_style: String::new(),
            first_date_style: String::new(),
            is_reset: true,
        };
        session.read_answer(Reading::default()).await?;
        session.first_date_style = session.date_style.clone();
        session.keep_iso_dates().await?;
        Ok(session)
    }

    /// Dates are read in the ISO style. Where that is not the server's own, it is set after the login, and again after
    /// `reset` or `discard all`. To name it in the login would also override the database's order of day and month.
    pub async fn keep_iso_dates(&mut self) -> Result<(), Fault> {
        if self.status == Status::Failed || !std::mem::take(&mut self.is_reset) {
            return Ok(());
        }
        let is_iso = self.date_style.is_empty() || self.date_style.starts_with("ISO");
        if !is_iso && self.date_style == self.first_date_style {
            self.run_text("set datestyle = ISO").await?;
        }
        Ok(())
    }

    /// Runs SQL for which no call waits, and gives the number of rows of its last statement.
    pub async fn run_text(&mut self, text: &str) -> Result<u64, Fault> {
        frontend::query(text, &mut self.wire.output)?;
        self.read_answer(Reading::default()).await
    }

    pub async fn run(&mut self, mut request: Request, caller: &Caller) -> Ending {
        self.remarks = Remarks::default();
        // A transaction that fails ends the text that it fails in, so only a first statement can commit a failed one.
        let is_failed = self.status == Status::Failed;
        let doomed_commit = is_failed.then(|| statements::end_of_leading_commit(&request.text)).flatten();
        if let Some(end) = doomed_commit.filter(|_| is_simple(&request)) {
            // The server would go on with the statements after it, though the call is to fail.
            request.text.truncate(end);
        }
        let result = match self.send_and_read(request, caller).await {
            Ok(_) if doomed_commit.is_some() => Err(Fault::Refused(Report::commit_after_failure())),
            result => result,
        };
        Ending { result, remarks: std::mem::take(&mut self.remarks) }
    }

    /// Reads along between requests, so that notifications do not pile up and a loss is noticed. It ends only then.
    pub async fn listen(&mut self) -> Fault {
        match self.receive().await {
            Ok(Incoming::Message(Message::ErrorResponse(body))) => {
                Report::read(&body).map_or_else(Fault::Broken, Fault::Dismissed)
            }
            Ok(_) => unexpected_message().into(),
            Err(error) => error.into(),
        }
    }

    pub async fn say_goodbye(mut self) -> io::Result<()> {
        frontend::terminate(&mut self.wire.output);
        self.wire.hang_up().await
    }

    async fn send_and_read(&mut self, mut request: Request, caller: &Caller) -> Result<u64, Fault> {
        if caller.brake.is_withdrawn() {
            return Err(Fault::Withdrawn);
        } else if is_simple(&request) {
            return if caller.brake.may_send() {
                self.run_text(&request.text).await
            } else {
                Err(Fault::Withdrawn)
            };
        }
        let mut columns = self.prepare(&mut request).await?;
        // The server cannot be cancelled while it sends the rows of a `returning`, and commits as soon as the last has
        // left. So the `Sync`, which is what commits, is held back until then, at the price of one more round trip.
        let holds_back =
            request.wants_rows && !columns.is_empty() && statements::may_change_rows(&request.text);
        let may_execute = if holds_back { !caller.brake.is_withdrawn() } else { caller.brake.may_send() };
        if !may_execute {
            self.sync(None).await?;
            return Err(Fault::Withdrawn);
        }
        results::choose_forms(&mut columns, !request.parameters.is_empty());
        self.bind(request.parameters, &columns)?;
        frontend::execute("", 0, &mut self.wire.output)?;
        if holds_back {
            frontend::flush(&mut self.wire.output);
        } else {
            frontend::sync(&mut self.wire.output);
        }
        let reader = request.wants_rows.then_some(caller);
        if let Some(reader) = reader {
            reader.tell(Reply::Columns(columns)).await;
        }
        let held_back = holds_back.then_some(&*caller.brake);
        self.read_answer(Reading { reader, held_back, error: None }).await
    }

    /// Has the statement parsed, fits the parameters to their places, and gives its columns. If it succeeds, the server
    /// is left waiting for the rest of the request.
    async fn prepare(&mut self, request: &mut Request) -> Result<Vec<Column>, Fault> {
        loop {
            let Description { parameters: places, columns } = self.describe(request).await?;
            let (wanted, given) = (places.len(), request.parameters.len());
            if wanted != given {
                self.sync(None).await?;
                return Err(Fault::Parameters { wanted, given });
            }
            let mut unfamiliar = Vec::new();
            for ((parameter, place), number) in request.parameters.iter_mut().zip(places).zip(1..) {
                match self.is_bytea(place) {
                    Some(true) if parameter.fit_to_bytea() => {
                        _ = self.remarks.escaped_parameter.get_or_insert(number)
                    }
                    None if parameter.is_awkward_as_bytea() => unfamiliar.push(place),
                    _ => {}
                }
            }
            if unfamiliar.is_empty() {
                return Ok(columns);
            }
            // To look them up takes the place of the unnamed statement, which is why it is then parsed again.
            self.sync(None).await?;
            for of_type in unfamiliar {
                self.look_up(of_type).await?;
            }
        }
    }

    /// None for a type that has to be looked up.
    fn is_bytea(&self, of_type: Oid) -> Option<bool> {
        if of_type < FIRST_DEFINED_TYPE {
            Some(of_type == BYTEA)
        } else {
            self.bytea_domains.get(&of_type).copied()
        }
    }

    async fn look_up(&mut self, of_type: Oid) -> Result<(), Fault> {
        if self.is_bytea(of_type).is_none() {
            // A domain has the output function of its base type, through any number of other domains.
            let sql = format!(
                "select 1 from pg_catalog.pg_type \
                 where oid = '{of_type}' and typoutput = 'pg_catalog.byteaout'::pg_catalog.regproc"
            );
            let is_bytea = self.run_text(&sql).await? > 0;
            self.bytea_domains.insert(of_type, is_bytea);
        }
        Ok(())
    }

    async fn describe(&mut self, request: &Request) -> Result<Description, Fault> {
        // The server counts a parameter that is given a type even if the text lacks it, so the list is kept short.
        let is_bytes = |parameter: &Parameter| matches!(parameter, Parameter::Bytes(_));
        let typed = request.parameters.iter().rposition(is_bytes).map_or(0, |last| last + 1);
        let types = request.parameters[..typed].iter().map(|it| if is_bytes(it) { BYTEA } else { UNKNOWN });
        frontend::parse("", &request.text, types, &mut self.wire.output)?;
        frontend::describe(b'S', "", &mut self.wire.output)?;
        // A `Sync` would end the transaction, and free the tables to change before the statement is bound.
        frontend::flush(&mut self.wire.output);
        let mut parameters = Vec::new();
        loop {
            let Incoming::Message(message) = self.receive().await? else { break };
            match message {
                Message::ParseComplete => {}
                Message::ParameterDescription(body) => parameters = body.parameters().collect()?,
                Message::RowDescription(body) => {
                    return Ok(Description { parameters, columns: columns_of(&body)? });
                }
                Message::NoData => return Ok(Description { parameters, columns: Vec::new() }),
                Message::ErrorResponse(body) => {
                    self.sync(Some(Report::read(&body)?)).await?;
                    break;
                }
                _ => break,
            }
        }
        Err(unexpected_message().into())
    }

    fn bind(&mut self, parameters: Vec<Parameter>, columns: &[Column]) -> io::Result<()> {
        let forms = parameters.iter().map(|parameter| i16::from(matches!(parameter, Parameter::Bytes(_))));
        let write = |parameter: &Parameter, output: &mut bytes::BytesMut| {
            Ok(parameter.bytes().map_or(IsNull::Yes, |bytes| {
                output.put_slice(bytes);
                IsNull::No
            }))
        };
        let result_forms = columns.iter().map(|column| i16::from(column.is_binary));
        frontend::bind("", "", forms, &parameters, write, result_forms, &mut self.wire.output)
            .map_err(|_| io::Error::other("the parameters do not fit into a message"))
    }

    /// Ends a request that has not been executed. It fails if the server has an `error` for it.
    async fn sync(&mut self, error: Option<Report>) -> Result<(), Fault> {
        frontend::sync(&mut self.wire.output);
        self.read_answer(Reading { error, ..Reading::default() }).await.map(drop)
    }

    /// Reads until the server is ready for the next request, and gives the number of rows of the last statement.
    async fn read_answer(&mut self, reading: Reading<'_>) -> Result<u64, Fault> {
        let Reading { reader, mut held_back, mut error } = reading;
        let mut count = 0;
        loop {
            let message = match self.receive().await {
                Ok(Incoming::Message(message)) => message,
                Ok(Incoming::Rows(piece)) => {
                    if let Some(reader) = reader {
                        reader.tell(Reply::Rows(piece)).await;
                    }
                    continue;
                }
                Err(broken) => return Err(error.map_or(Fault::Broken(broken), Fault::Dismissed)),
            };
            match message {
                Message::CommandComplete(body) => {
                    count = self.note_completion(body.tag()?);
                    if let Some(brake) = held_back.take() {
                        if !brake.may_send() {
                            // An error undoes the statement just as cancelling would have. There is no such portal.
                            frontend::execute("stopped by the client", 0, &mut self.wire.output)?;
                        }
                        frontend::sync(&mut self.wire.output);
                    }
                }
                Message::ErrorResponse(body) => {
                    error = Some(Report::read(&body)?);
                    if held_back.take().is_some() {
                        frontend::sync(&mut self.wire.output);
                    }
                }
                Message::BackendKeyData(body) => {
                    self.key = Key { process: body.process_id(), secret: body.secret_key() };
                }
                Message::ReadyForQuery(body) => {
                    self.status = match body.status() {
                        b'I' => Status::Idle,
                        b'T' => Status::InTransaction,
                        b'E' => Status::Failed,
                        _ => return Err(unexpected_message().into()),
                    };
                    return error.map_or(Ok(count), |report| Err(Fault::Refused(report)));
                }
                Message::BindComplete | Message::RowDescription(_) | Message::EmptyQueryResponse => {}
                _ => return Err(unexpected_message().into()),
            }
        }
    }

    /// Takes a tag such as `COMMIT` or `INSERT 0 3`, and gives its number of rows.
    fn note_completion(&mut self, tag: &str) -> u64 {
        self.remarks.has_committed |= matches!(tag, "COMMIT" | "PREPARE TRANSACTION");
        self.is_reset |= matches!(tag, "RESET" | "DISCARD ALL");
        tag.rsplit(' ').next().and_then(|last| last.parse().ok()).unwrap_or(0)
    }

    /// What comes next, apart from the messages that the server may send at any time.
    async fn receive(&mut self) -> io::Result<Incoming> {
        loop {
            match self.wire.receive().await? {
                Incoming::Message(Message::NoticeResponse(_) | Message::NotificationResponse(_)) => {}
                Incoming::Message(Message::ParameterStatus(setting)) => {
                    if setting.name()? == "DateStyle" {
                        self.date_style = setting.value()?.into();
                    }
                }
                other => return Ok(other),
            }
        }
    }
}

fn is_simple(request: &Request) -> bool {
    request.parameters.is_empty() && !request.wants_rows
}

fn columns_of(description: &RowDescriptionBody) -> io::Result<Vec<Column>> {
    let fields = description.fields();
    fields
        .map(|field| Ok(Column { name: field.name().into(), of_type: field.type_oid(), is_binary: false }))
        .collect()
}
