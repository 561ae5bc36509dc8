//! PostgreSQL, against the server that `tests/with-postgres` starts. Without it those tests say that they are skipped.

use std::io::{Read, Write};
use std::net::TcpListener;

use crate::support::{Folder, script};

const LOGIN: &str = "miller:p%40ss%2Fword";

pub struct Server {
    folder: String,
    port: String,
}

/// Gives the server, or leaves the test.
macro_rules! server {
    () => {
        match Server::find() {
            Some(server) => server,
            None => return,
        }
    };
}

// They use the macro, and so come after it.
mod proxy;
mod stopping;
mod tasks;
mod transactions;
mod values;

impl Server {
    /// If there is none, it says that the test is skipped.
    pub fn find() -> Option<Self> {
        let found =
            std::env::var("SECALE_TEST_POSTGRES").ok().zip(std::env::var("SECALE_TEST_POSTGRES_PORT").ok());
        if found.is_none() {
            // Past the harness, which would swallow `eprintln!`.
            let test = std::thread::current().name().unwrap().to_owned();
            std::io::stderr()
                .write_all(format!("skipped {test}: run it through tests/with-postgres\n").as_bytes())
                .unwrap();
        }
        found.map(|(folder, port)| Self { folder, port })
    }

    /// Code with a connection `db` before it, and `address` for more.
    pub fn program(&self, code: &str) -> String {
        format!("address: uri \"postgres://{LOGIN}@127.0.0.1:{}\"\ndb: Open address\n{code}", self.port)
    }

    /// The output of a [`Self::program`].
    #[track_caller]
    fn run(&self, code: &str) -> String {
        script(self.program(code)).output()
    }

    /// Whether the connection is encrypted, or why there is none.
    fn connect(&self, login: &str, host: &str, options: &str) -> String {
        let options = options.replace('~', &self.folder);
        let code = format!(
            r#"print fix\either Open uri "postgresql://{login}@{host}:{}/miller?{options}" {{ .message? }} {{
                .Query "select ssl from pg_stat_ssl where pid = pg_backend_pid()" |first |-> "ssl"
            }}"#,
            self.port
        );
        script(code).output().trim().into()
    }
}

#[test]
fn each_login_and_sslmode_connects_or_says_why_not() {
    let server = server!();
    for (login, host, options, expected) in [
        (LOGIN, "127.0.0.1", "", "true"),
        (LOGIN, "127.0.0.1", "sslmode=disable", "false"),
        (LOGIN, "127.0.0.1", "sslmode=prefer", "true"),
        (LOGIN, "127.0.0.1", "sslmode=verify-ca&sslrootcert=~/root.crt", "true"),
        (LOGIN, "localhost", "sslmode=verify-full&sslrootcert=~/root.crt", "true"),
        (LOGIN, "127.0.0.1", "sslmode=verify-full&sslrootcert=~/root.crt", "not valid for name"),
        (LOGIN, "localhost", "sslmode=verify-full", "UnknownIssuer"),
        (LOGIN, "localhost", "sslrootcert=~/stranger.crt", "UnknownIssuer"),
        (LOGIN, "localhost", "sslrootcert=~/root.key", "holds no certificate"),
        (LOGIN, "localhost", "sslmode=always", "no sslmode `always`"),
        (LOGIN, "localhost", "no_such_setting=1", "no_such_setting"),
        ("miller", "", "host=~", "false"),
        ("miller:wrong", "127.0.0.1", "", "password authentication failed"),
        ("by_md5:hashed", "127.0.0.1", "", "true"),
        ("by_password:plain", "127.0.0.1", "", "true"),
        ("by_certificate", "127.0.0.1", "sslcert=~/by_certificate.crt&sslkey=~/by_certificate.key", "true"),
        ("by_certificate", "127.0.0.1", "", "client certificate"),
    ] {
        let said = server.connect(login, host, options);
        assert!(said.contains(expected) && !said.contains("wrong"), "{login} {host} {options}: {said}");
    }
    let code = r#"Open uri "postgres://?application_name=a%20b%5C" |Query "show application_name" |first |-> "application_name" |print"#;
    let variables = [
        ("PGHOST", "127.0.0.1"),
        ("PGPORT", &server.port),
        ("PGUSER", "miller"),
        ("PGPASSWORD", "p@ss/word"),
    ];
    assert_eq!(Folder::new().run_with(&["-e", code], "", &variables).output(), "a b\\\n");
}

#[test]
fn statements_parameters_transactions_and_errors() {
    let output = server!().run(
        r#"print db .Exec "create temp table mill (id int primary key, name text, raw bytea); insert into mill values (1), (2)"
        id: 3  name: "'); drop table mill; --"
        Write %raw "ab" , raw: Read\bytes %raw
        print db .Exec { insert into mill values ( ?id , ?name , ?raw ) }
        print db .Show-SQL { select ?id , ?id }
        db .Query { select name , raw from mill where id = ?id } |mold |print
        db .Exec "begin" , db .Exec "delete from mill" , db .Exec "rollback"
        print db .Exec "select * from mill"
        db .Query "delete from mill where id = 9 returning id" |message? |print
        db .Exec "insert into mill values (1)" |details? |-> "sqlstate" |print
        db .Query "select 1 / (3000 - n) from generate_series(1, 4000) n" |message? |print
        db .Exec { "select $1, $2" 1 } |message? |print
        db .Exec { "select 1" 1 } |message? |print
        db .Exec " ; -- nothing" |message? |print
        print [ db .Close db .Close ]
        db .Exec "select 1" |message? |print"#,
    );
    let expected = r#"2
1
select $1 ,  $2
-- Parameters: $1 = 3, $2 = 3
table { "name" "raw" } [ "'); drop table mill; --" "ab" ]
3
No data.
23505
division by zero
the SQL has 2 parameters, but is given 1 values
the SQL has 0 parameters, but is given 1 values
the SQL is empty
1 1
the database is closed"#;
    assert_eq!(
        output.lines().map(str::trim_end).collect::<Vec<_>>(),
        expected.lines().map(str::trim_end).collect::<Vec<_>>()
    );
}

#[test]
fn a_connection_that_is_cut_stays_lost() {
    let output = server!().run(
        r#"pid: db .Query "select pg_backend_pid() as pid" |first |-> "pid"
        waiting: task { db .Exec "select pg_sleep(100)" }
        Open address |Exec { "select pg_terminate_backend($1)" pid }
        waiting .Wait |fix { "failed" } |print
        loop 2 { db .Exec "select 1" |message? |contains "lost" |print }"#,
    );
    assert_eq!(output, "failed\ntrue\ntrue\n");
}

#[test]
fn tasks_take_turns() {
    let output = server!().run(
        r#"map\tasks range 1 40 8 { :n , db .Query { "select $1::int as n, 1.5 as x, pg_sleep(0.002)" n } |first |-> "n" }
        |= range 1 40 |print"#,
    );
    assert_eq!(output, "true\n");
}

#[test]
fn notices_notifications_and_copy_leave_the_connection_in_step() {
    let output = server!().run(
        r#"print db .Exec "do $$ begin for n in 1..20000 loop raise notice 'sack %', n; end loop; end $$; select 1"
        db .Exec "listen sacks"
        Open address |Exec "select pg_notify('sacks', n || repeat('x', 4000)) from generate_series(1, 3000) n"
        big: A1 db .Query "select repeat('x', 8000000)"
        print A1 db .Query { "select length($1) from pg_notify('sacks', 'own')" big }
        db .Exec "create temp table t (n int)"
        db .Exec "copy t from stdin" |message? |print
        db .Query "copy (insert into t values (1) returning n) to stdout" |message? |print
        print A1 db .Query "select count(*) from t""#,
    );
    let refusal = "`COPY` from or to the client is not supported";
    assert_eq!(output, format!("1\n8000000\n{refusal}\n{refusal}\n0\n"));
}

#[test]
fn a_server_without_tls_or_without_an_answer_is_a_clear_failure() {
    let _watchdog = crate::deadline::watchdog();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let peer = std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        stream.read_exact(&mut [0; 8]).unwrap();
        stream.write_all(b"N").unwrap();
        listener
    });
    let open = |options| script(format!("Open postgres://miller@{address}/mill{options}"));
    open("").fails_with(&["sslmode=disable"]);
    let _silent = peer.join().unwrap();
    open("?connect_timeout=1").fails_with(&["timed out"]);
}
