//! Records as their tables change, through the command: upserts, kinds of key, datasets and rules.

use spinney::{Batch, Options, Store};

use crate::support::{Place, assert_says, contents};

fn people(flags: &str) -> Place {
    let place = Place::new();
    place.write("p.csv", "id,email,phone\n1,a,5\n2,a,\n3,,5\n4,d,\n");
    place.run(&format!("ingest g p.csv --id id {flags}"));
    place
}

fn duplicates(place: &Place) -> String {
    place
        .run("export g duplicates")
        .replace("vertex,kept\n", "")
        .replace('\n', " ")
}

#[test]
fn an_upsert_replaces_the_keys_and_the_last_row_wins() {
    let place = people("--key email --key phone");
    place.pipe(
        "replay g - --op upsert",
        "id,email,phone\n1,x,\n1,d,\n5,,\n",
    );
    assert_eq!(duplicates(&place), "4,1 ");
    assert_eq!(place.run("query g neighbours 1"), "email=d\n");
    place.pipe(
        "replay g -",
        "op,id,email,phone\nupdate,2,,5\ndelete,4,,\ndelete,1,d,\ninsert,5,,5\n",
    );
    assert_eq!(duplicates(&place), "3,2 5,2 ");
    assert_eq!(
        place.pipe("query g", "size 4\nsize 1\nsize email=a\n"),
        "unknown\n1\nunknown\n"
    );
    place.pipe("replay g -", "op,id\ndelete,5\n");
    place.pipe("replay g - --op delete", "id,email,phone\n3,,\n");
    assert_eq!(duplicates(&place), "3,2 ");

    let store = Store::open(place.path("g"), &Options::default()).unwrap();
    store
        .writer()
        .unwrap()
        .apply(
            Batch::new()
                .upsert("3", ["email=z"])
                .upsert("1", ["email=z"]),
        )
        .unwrap();
    assert_eq!(duplicates(&place), "3,1 ");
    place.run("verify g");
}

#[test]
fn an_upsert_needs_every_key_of_its_dataset() {
    let place = people("--key email --key phone");
    place.write("short.csv", "id,email\n1,x\n");
    place.write("ops.csv", "op,id,email\ninsert,1,x\nupdate,1,x\n");
    place.write("pairs.csv", "source,target\n1,email=x\n");
    place.refuses(
        "replay g short.csv --op upsert",
        1,
        &["short.csv", "no column for `phone`"],
    );
    place.refuses(
        "replay g p.csv --op upsert --key email",
        1,
        &["no column for `phone`"],
    );
    place.refuses(
        "replay g ops.csv --skip-bad-rows",
        1,
        &["line 3", "no column for `phone`"],
    );
    place.refuses(
        "replay g pairs.csv --op upsert",
        1,
        &["a row for each record"],
    );
    assert_eq!(place.json("info g")["version"], 0);
}

#[test]
fn a_kind_cleans_its_keys_in_tables_logs_and_questions_for_good() {
    let place = people("--key mail=email:lower --key phone:digits");
    place.pipe(
        "replay g - --op insert --key mail=billing",
        "id,billing\n5,\" D\u{a0}\"\n",
    );
    place.pipe("replay g -", "+ 6 phone=(5)\n+ 7 phone=-\n- 2 mail=A\n");
    assert_eq!(duplicates(&place), "3,1 5,4 6,1 ");
    assert_eq!(
        place.pipe("query g", "size mail=D\nsize 7\nsize phone=-\n"),
        "2\n1\nunknown\n"
    );
    place.refuses(
        "replay g p.csv --op insert --key mail=email:digits",
        1,
        &["`:lower`", "for good"],
    );
    place.refuses(
        "replay g p.csv --op insert --unique phone",
        1,
        &["not unique"],
    );
    place.refuses(
        "ingest h p.csv --id id --key k=email:lower --key k=phone:digits",
        1,
        &["one such rule"],
    );
}

#[test]
fn datasets_have_ids_and_columns_of_their_own() {
    let place = Place::new();
    place.write("crm.csv", "id,mail,home\n1,a,7\n2,b,\n");
    place.write("shop.csv", "id,billing\n1,b\n2,c\n");
    let keys = "--id id --key email=mail --key email=billing --key home";
    place.run(&format!(
        "ingest g crm.csv shop.csv --dataset crm --dataset shop {keys}"
    ));
    assert_eq!(duplicates(&place), "shop/1,crm/2 ");
    place.pipe("replay g - --op upsert --dataset shop", "id,billing\n1,a\n");
    place.pipe("replay g - --op remove-vertices --dataset shop", "2\n");
    assert_eq!(
        place.run("export g components"),
        "vertex,component\ncrm/1,crm/1\ncrm/2,crm/2\nshop/1,crm/1\n"
    );
    place.refuses(
        "replay g crm.csv --op upsert",
        1,
        &["crm, shop", "--dataset"],
    );
    place.refuses("replay g crm.csv --op upsert --dataset a/b", 1, &["`/`"]);
    place.refuses(
        "replay g crm.csv --op upsert --dataset a --dataset b",
        1,
        &["2 times for 1 file"],
    );
    place.refuses(
        &format!("ingest h crm.csv shop.csv --dataset a --dataset b {keys} --key hom"),
        1,
        &["--key hom"],
    );

    place.run("init one --dataset crm --id id --key email=mail:lower");
    place.run("replay one crm.csv --op upsert");
    assert_eq!(place.run("query one members email=A"), "crm/1\n");
    place.refuses(
        "replay one crm.csv --op upsert --dataset other",
        1,
        &["other columns"],
    );
}

#[test]
fn ids_that_two_files_share_with_no_key_in_common_are_doubted() {
    let place = Place::new();
    for (name, rows) in [
        ("a.csv", "1,a\n2,b\n"),
        ("b.csv", "1,a\n2,c\n"),
        ("c.csv", "1,x\n1,a\n3,c\n"),
    ] {
        place.write(&format!("parts/{name}"), format!("id,email\n{rows}"));
    }
    let keys = "--id id --key email";
    assert_says(
        place.warnings(&format!("ingest g parts/a.csv parts/b.csv {keys}")),
        &["`2`", "--dataset"],
    );
    assert_says(
        place.warnings("replay g parts/a.csv parts/b.csv --op upsert"),
        &["`2`", "--dataset"],
    );
    assert_eq!(
        place.warnings(&format!("ingest h parts/a.csv parts/c.csv {keys}")),
        ""
    );
    assert_eq!(place.warnings(&format!("ingest i parts {keys}")), "");
}

#[test]
fn a_rule_is_checked_where_it_stands_in_its_log() {
    let place = people("--key email --key phone");
    for (log, words) in [
        ("+v 8\napart 1 9\n", &["line 2", "`9`"][..]),
        ("-v 2\nsame 1 2\n", &["line 2", "`2`"]),
        ("apart 1 email=a\n", &["`email=a`"]),
        ("same 1 1\n", &["two different"]),
        ("same 1 2 0.5\n", &["no weights"]),
        ("apart 1 2 3\n", &["two names"]),
    ] {
        place.write("bad.log", log);
        place.refuses("replay g bad.log", 1, words);
    }
    place.pipe(
        "replay g -",
        "+v 8\nsame 4 8\napart 1 2\nsame 3 4\n-v 3\n+v 3\n",
    );
    assert_eq!(
        place.run("export g rules"),
        "rule,source,target,weight\napart,1,2,\nsame,4,8,\n"
    );
    assert_eq!(
        place.run("export g conflicts --component 2"),
        "source,target\n2,email=a\n"
    );
    place.pipe("replay g -", "op,source,target\nforget,2,1\n");
    assert_eq!(duplicates(&place), "2,1 8,4 ");

    place.write("join.log", "+ 1 4\n");
    assert_says(
        place.warnings("replay g join.log"),
        &["join.log", "`same 1 4`"],
    );
    place.run("init many --parallel");
    place.write("rule.log", "+ a b\napart a b\n");
    place.refuses("replay many rule.log", 1, &["--parallel"]);
}

#[test]
fn a_unique_key_works_on_a_file_and_may_come_with_a_later_table() {
    let place = people("--key email");
    let unique = "--id id --key phone --unique email";
    place.write("q.csv", "id,email,phone\n1,a,5\n2,b,5\n3,,5\n");
    assert_eq!(
        place.run(&format!("export q.csv duplicates {unique}")),
        "vertex,kept\n3,1\n"
    );
    assert_eq!(
        place.run(&format!("export q.csv conflicts {unique}")),
        "source,target\n2,phone=5\n"
    );

    // A log gave keys of the kind before any table said that it is unique.
    place.pipe("replay g -", "+ 1 user=x\n+ 2 user=y\n");
    place.pipe("replay g - --op insert --unique user", "id,user\n4,z\n");
    assert_eq!(
        place.run("export g conflicts"),
        "source,target\n2,email=a\n"
    );
    place.run("verify g");
    place.run("verify g --at 1");
}

#[test]
fn erasure_covers_a_record_with_rules_and_held_edges() {
    let place = Place::new();
    place.write(
        "p.csv",
        "id,email\nann,shared\nzed-secret,shared\nzed-secret,own-secret\nbo,\n",
    );
    place.run("ingest g p.csv --id id --key email");
    place.pipe(
        "replay g -",
        "apart ann zed-secret\nsame bo zed-secret\ncommit\n-v zed-secret\n",
    );
    place.run("compact g --keep 1");
    assert_eq!(place.run("export g rules"), "rule,source,target,weight\n");
    assert_eq!(place.run("export g conflicts"), "source,target\n");
    let has_name = |bytes: &Vec<u8>| bytes.windows(6).any(|window| window == b"secret");
    assert!(!contents(&place.path("g")).values().any(has_name));
    place.run("verify g");
}
