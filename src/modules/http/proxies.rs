//! Which proxy the environment names for a URL, by curl's rules.

use std::net::IpAddr;

use ureq::http::Uri;

use super::urls::is_secure;

fn variable(name: &str) -> Option<String> {
    let set = |name: &str| std::env::var(name).ok().filter(|value| !value.trim().is_empty());
    // To a CGI script, `HTTP_PROXY` is the `Proxy` header of whoever called it.
    let is_forgeable = name == "http_proxy" && set("REQUEST_METHOD").is_some();
    set(name).or_else(|| set(&name.to_uppercase()).filter(|_| !is_forgeable))
}

pub fn for_url(uri: &Uri) -> Option<String> {
    let host = uri.host()?.trim_matches(['[', ']']).trim_end_matches('.').to_lowercase();
    // A proxy cannot reach this computer's own servers.
    if matches!(&*host, "localhost" | "127.0.0.1" | "::1")
        || is_exempt(&host, &variable("no_proxy").unwrap_or_default())
    {
        return None;
    }
    variable(if is_secure(uri) { "https_proxy" } else { "http_proxy" }).or_else(|| variable("all_proxy"))
}

pub fn is_socks(proxy: &str) -> bool {
    proxy.to_lowercase().starts_with("socks")
}

fn is_exempt(host: &str, list: &str) -> bool {
    list.to_lowercase().split([',', ' ', '\t']).any(|entry| match host.parse() {
        _ if entry == "*" => true,
        Ok(address) => is_in_network(address, entry).unwrap_or(false),
        Err(_) => {
            let domain = entry.trim_start_matches('*').trim_matches('.');
            !domain.is_empty()
                && host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
    })
}

/// `network` is an address, perhaps with the length of a prefix: `10.0.0.0/8`.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, prefix) = network.split_once('/').unwrap_or((network, "128"));
    let (difference, width) = match (address, start.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(a), IpAddr::V6(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(difference >= prefix.parse::<u32>().ok()?.min(width))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_exemptions_take_spaces_subdomains_and_networks() {
        let hosts = ["a.test", "www.a.test", "data.test", "b.test", "10.1.2.3", "11.1.2.3"];
        let exempt = hosts.map(|host| super::is_exempt(host, "A.test , .b.test 10.0.0.0/8"));
        assert_eq!(exempt, [true, true, false, true, true, false]);
    }
}
