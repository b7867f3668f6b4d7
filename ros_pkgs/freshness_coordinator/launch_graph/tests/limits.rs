//! Large and hostile files are read in full, or refused at a stated limit.

mod support;

use freshness_launch_graph::{Error, LaunchGraph};
use support::{assert_refused, launch, names, node, read, xml};

/// Each file includes the next `times` times, and the last one has a node.
fn chain(length: usize, times: usize) -> Result<LaunchGraph, Error> {
    let include = |next| format!("<include file='HERE/{next}.xml'/>").repeat(times);
    let bodies = (1..length).map(include).chain([node("name='last'", "")]);
    let files: Vec<_> =
        bodies.enumerate().map(|(index, body)| (format!("{index}.xml"), launch(&body))).collect();
    read(&files.iter().map(|(name, text)| (&**name, &**text)).collect::<Vec<_>>(), &[])
}

#[test]
fn deep_includes_are_no_loop() {
    for length in [46, 1000] {
        assert_eq!(names(&chain(length, 1).unwrap()), ["/last"]);
    }
    assert_eq!(
        chain(1001, 1).unwrap_err().cause,
        "includes are nested deeper than the limit of 1000 files"
    );
}

#[test]
fn includes_that_double_are_refused() {
    assert!(chain(30, 2).unwrap_err().cause.contains("over the limit"));
}

#[test]
fn a_loop_is_reported_even_in_deep_groups_or_with_a_changing_scope() {
    let again = "<include file='$(filename)'/>";
    assert_refused(&format!("<let name='a' value='b'/>{again}"), "include loop: ");
    let growing = format!("<let name='a' value='$(var a x)x'/>{again}");
    let nested = format!("{}{growing}{}", "<group>".repeat(60), "</group>".repeat(60));
    assert_refused(&nested, "include loop, deeper than the limit");
}

#[test]
fn a_file_may_include_itself_until_the_environment_ends_that() {
    let graph = xml(&format!(
        "{}<group unless='$(env HAS_BEEN_HERE false)'><set_env name='HAS_BEEN_HERE' value='true'/>\
         <include file='$(filename)'/></group>",
        node("name='a'", "")
    ));
    assert_eq!(names(&graph), ["/a", "/a"]);
}

#[test]
fn what_every_node_or_timer_copies_is_refused_at_the_limit() {
    let nodes = node("", "").repeat(5000);
    let timers = "<timer period='1'/>".repeat(5000);
    for (setting, users) in [
        ("set_parameter name='p#' value='1'", &nodes),
        ("set_remap from='a#' to='b'", &nodes),
        ("set_env name='A#' value='1'", &nodes),
        ("let name='a#' value='1'", &timers),
    ] {
        let settings =
            (0..5000).map(|index| format!("<{setting}/>").replace('#', &index.to_string()));
        assert_refused(&(settings.collect::<String>() + users), "over the limit of 64 MiB");
    }
}

#[test]
fn groups_copy_nothing() {
    let lets: String =
        (0..20_000).map(|index| format!("<let name='a{index}' value='1'/>")).collect();
    let groups = "<group><let name='a0' value='2'/></group>".repeat(20_000);
    assert_eq!(names(&xml(&(lets + &groups + &node("name='a$(var a0)'", "")))), ["/a1"]);
}

#[test]
fn each_of_many_warnings_has_its_line() {
    const COUNT: usize = 30_000;
    let in_xml = launch(&"\n<teleport/>".repeat(COUNT));
    let in_yaml = format!("launch:{}", "\n- teleport: {}".repeat(COUNT));
    for file in [("a.xml", &*in_xml), ("a.yaml", &*in_yaml)] {
        let warnings = read(&[file], &[]).unwrap().unevaluated;
        assert_eq!(warnings.len(), COUNT);
        assert!(warnings.iter().zip(2..).all(|(text, line)| text.contains(&format!(":{line}: "))));
    }
}

#[test]
fn entities_cannot_multiply_or_hide_depth() {
    let deep = "<group>".repeat(100_000);
    let long = "x".repeat(100_000);
    let many: String = (0..101).map(|index| format!("<!ENTITY e{index} 'x'>")).collect();
    for (declarations, body, cause) in [
        ("<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", "", "only plain text"),
        (&format!("<!ENTITY a '{deep}'>"), "&a;", "only plain text"),
        (&format!("<!ENTITY a '{long}'>"), &"&a;".repeat(100), "limit of 8 MiB"),
        (&many, "", "limit of 100 entities"),
        ("<!ENTITY a SYSTEM 'b.xml'>", "&a;", "not valid XML"),
        ("<!ATTLIST node name CDATA 'a'>", "", "is not read"),
        ("<!ELEMENT a '>", &deep, "limit of 64 levels"),
        ("", &format!("<?note it's?><![CDATA[\"]]>{deep}"), "limit of 64 levels"),
    ] {
        let text = format!("<!DOCTYPE launch [{declarations}]>{}", launch(body));
        let error = read(&[("a.xml", &text), ("b.xml", "<group/>")], &[]).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
}
