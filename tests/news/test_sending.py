"""Letters to real servers, which may refuse, hang or break off."""

import logging

import pytest

from sop_core.config.addresses import Secret
from sop_core.news.outbox import OUTBOX_FILE, Outbox
from sop_core.news.sending import Letter
from tests.servers.programs import free_port
from tests.servers.relay import relay_to

TOKEN = "T0ken-Secret-42"


def night(folder, urls, title=None, body="text"):
    outbox = Outbox(folder)
    outbox.put(title and Letter(title=title, body=body, level="info"))
    return outbox.send_all([Secret(url) for url in urls])


def test_a_mail_keeps_users_text_as_text(tmp_path, mailbox):
    assert night(tmp_path, [mailbox.url()], "Città, news", 'Line "<b>1</b>"\n- second') == []
    [mail] = mailbox.mails
    assert (mail["Subject"], mail["To"]) == ("Città, news", "planner@example.org")
    assert mail.get_body(["plain"]).get_content().splitlines() == ['Line "<b>1</b>"', "- second"]
    assert "<b>" not in "".join(part.get_content() for part in mail.walk() if part.get_content_subtype() == "html")


def test_an_address_that_failed_gets_what_it_missed_and_the_other_gets_nothing_twice(tmp_path, webhook, mailbox):
    urls, webhook.status = [webhook.url(), mailbox.url()], 503
    for title in ("first", "second"):
        [warning] = night(tmp_path, urls, title)
        assert "address 1 of [notify], json://***" in warning
        assert "503" in warning
        assert warning.endswith("The next run tries again.")
    webhook.status = 200
    assert night(tmp_path, urls) == night(tmp_path, urls) == []
    assert [letter["title"] for letter in webhook.letters] == ["first", "second"]
    assert [mail["Subject"] for mail in mailbox.mails] == ["first", "second"]


@pytest.mark.parametrize("fault", ["refuse", "hang", "drop"])
@pytest.mark.parametrize("kind", ["webhook", "mailbox"])
def test_a_server_at_fault_gives_a_warning_without_secrets_and_the_letter_waits(kind, fault, request, tmp_path, caplog):
    server = request.getfixturevalue(kind)
    caplog.set_level(logging.DEBUG)
    with relay_to(server.port) as relay:
        relay.fault, relay.after_bytes = fault, 60
        port = free_port() if fault == "refuse" else relay.port
        start = server.url(f"/{TOKEN}?", port) if kind == "webhook" else f"{server.url(port)}&name={TOKEN}&"
        [warning] = night(tmp_path, [f"{start}cto=0.2&rto=0.2"], "news")
    assert "could not be sent" in warning
    assert TOKEN not in warning + caplog.text + (tmp_path / OUTBOX_FILE).read_text()
    assert night(tmp_path, [server.url()]) == []  # the address has been corrected
    assert len(server.letters if kind == "webhook" else server.mails) == 1


def test_a_variable_that_is_not_set_is_named_and_the_letter_waits(tmp_path, webhook, monkeypatch):
    [warning] = night(tmp_path, ["${SOP_TEST_HOOK}"], "news")
    assert "needs the environment variable SOP_TEST_HOOK" in warning
    monkeypatch.setenv("SOP_TEST_HOOK", webhook.url())
    assert night(tmp_path, ["${SOP_TEST_HOOK}"]) == []
    assert len(webhook.letters) == 1


def test_a_redirect_is_not_followed(tmp_path, webhook):
    webhook.status, webhook.headers = 307, {"Location": "/elsewhere"}
    assert night(tmp_path, [webhook.url()], "news")
    assert webhook.paths == ["/hook"]


def test_a_damaged_outbox_counts_as_empty(tmp_path, webhook):
    (tmp_path / OUTBOX_FILE).write_bytes(b'{"letters": [\xff')
    assert night(tmp_path, [webhook.url()], "news") == []
    assert len(webhook.letters) == 1
