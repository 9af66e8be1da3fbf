"""What receipts and statements prove, and that the check fails when it should."""

import json

import pytest
from cryptography.exceptions import InvalidSignature
from joserfc import jws
from joserfc.jwk import OKPKey

import stargs
from broker.rounds.bidders import Keys
from broker.rounds.records import ROUNDS_PREFIX, StoredBid
from stargs.client.checking import check_receipts
from stargs.protocol.signing import Addressee, Signer, new_private_key, read_private_key
from stargs.service.rounds import receipts as signing
from stargs.service.rounds.receipts import Keyring
from tests.rounds.signatures import verified


@pytest.fixture(scope="module")
def settled(shared_house):
    """A bidder that replaced "a", kept "b" and withdrew "c": its round, receipts and statement."""
    shared_house.rig.repair()
    bidder = shared_house.bidder()
    round_ = shared_house.open(bidder)
    signed = [
        bidder.offer(round_, name, bid) for name, bid in zip("abca", range(20, 24), strict=True)
    ]
    receipts = [bid.receipt for bid in (*signed, bidder.withdraw(round_.id, "c"))]
    status = shared_house.settle(round_)
    return bidder, status, receipts, bidder.result(round_.id).statement


@pytest.mark.long
def test_anyone_can_verify_them_without_our_library(house, settled):
    bidder, status, receipts, statement = settled
    keys = house.ask("GET", "/v1/keys", None).json()
    claims = verified(receipts[3], keys)
    assert claims.items() >= {"round": status.id, "bidder": bidder.id, "name": "a"}.items()
    assert (claims["bid"], claims["sequence"], claims["time"][-1]) == ("23", 4, "Z")
    stated = verified(statement, keys)
    assert stated["market_digest"] == house.operator.settlement(status.clearing).market_digest
    cleared = [
        (bid["name"], bid["bid"], bid["outcome"], bid["unit_price"]) for bid in stated["bids"]
    ]
    assert cleared == [("a", "23", "won", "10"), ("b", "21", "won", "10")]
    with pytest.raises(InvalidSignature):
        verified(".".join([*receipts[0].split(".")[:2], receipts[1].split(".")[2]]), keys)


@pytest.mark.long
@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"bid": "22"}, 'bid "a" was altered: bid is "22", but its receipt has "23"'),
        ({"bid": "20", "sequence": 1}, 'bid "a" was altered: bid is "20"'),
        ({"satellite": "x"}, 'bid "a" was altered: satellite'),
        ({"last_slot": 3}, 'bid "a" was altered: its slots'),
        ({"name": "c"}, 'bid "c" was cleared, although its last receipt withdraws it'),
        ({"name": "z"}, 'bid "z" was cleared, but there is no receipt for it'),
        ({"name": "b"}, "the statement lists a bid twice"),
        ({"sequence": 9}, 'bid "a" was cleared as of change 9'),
        ({"unit_price": "24", "payment": "24"}, 'bid "a" is not charged a price, at most its bid'),
        ({"payment": "11"}, "the total is not the sum of the payments"),
    ],
)
def test_an_operator_cannot_sign_away_a_receipt(house, settled, changes, fault):
    bidder, status, receipts, statement = settled
    keys = bidder.keys().model_dump()
    claims = verified(statement, keys)
    claims["bids"][0] |= changes
    forged = Keyring(Keys(house.redis), None).signer.sign(claims)
    faults = check_receipts(status.id, receipts, forged, keys).faults
    assert any(found.startswith(fault) for found in faults) if fault else faults == []


@pytest.mark.long
def test_only_the_services_keys_and_this_round_count(settled):
    bidder, status, receipts, statement = settled
    keys, stranger = bidder.keys().model_dump(), Signer(new_private_key())
    forged = stranger.sign(verified(receipts[0], keys))
    assert bidder.check(status.id, [*receipts, forged, "a.b.c"]) == [
        f"receipt {number} is not one that these keys have signed" for number in (6, 7)
    ]
    for round_id, stated in (("0", statement), (status.id, receipts[0])):
        assert "the statement is not" in check_receipts(round_id, receipts, stated, keys).faults[0]


@pytest.mark.long
def test_a_bid_that_is_dropped_or_altered_in_the_store_fails_the_check(house):
    bidder = house.bidder()
    round_ = house.open(bidder)
    receipts = [bidder.offer(round_, name, 50).receipt for name in ("dropped", "altered", "kept")]
    (bids,) = house.redis.keys(f"{ROUNDS_PREFIX}{round_.id}:bids:*")
    house.redis.zrem(bids.replace(b":bids:", b":names:"), "dropped")
    house.redis.hset(bids, "altered", house.redis.hget(bids, "altered").replace(b'"50"', b'"49"'))
    house.settle(round_)
    assert bidder.check(round_.id, receipts) == [
        'bid "altered" was altered: bid is "49", but its receipt has "50"',
        'bid "dropped" was dropped: it was not cleared, and no receipt shows that it was withdrawn',
    ]


@pytest.mark.long
def test_a_key_from_a_file_signs_and_earlier_keys_stay_published(house, settled, tmp_path):
    key, path = OKPKey.generate_key("Ed25519"), tmp_path / "key"
    for content in (key.as_pem(private=True), json.dumps(key.as_dict(private=True)).encode()):
        path.write_bytes(content)
        keyring = Keyring(Keys(house.redis), path)
        keys = {"keys": keyring.public_keys()}
        assert keys["keys"][0]["x"] == key["x"]
        assert verified(keyring.signer.sign({"a": 1}), keys) == {"a": 1}
        assert verified(settled[2][0], keys)["name"] == "a"
    for content in (
        key.as_pem(private=False),
        OKPKey.generate_key("X25519").as_pem(True),
        b"",
        b"{",
    ):
        path.write_bytes(content)
        with pytest.raises(stargs.InputError, match="not an Ed25519 private key"):
            Keyring(Keys(house.redis), path)


def test_a_key_whose_halves_do_not_match_is_refused(tmp_path):
    own, other = (json.loads(new_private_key()) for _ in range(2))
    (tmp_path / "key").write_text(json.dumps({**own, "x": other["x"]}))
    with pytest.raises(stargs.InputError, match="is not the public half"):
        read_private_key(tmp_path / "key")


@pytest.mark.filterwarnings("ignore:EdDSA")
def test_a_receipt_has_the_bytes_that_a_jose_library_gives():
    private = new_private_key()
    signer, key = Signer(private), OKPKey.import_key(json.loads(private))
    for name in ("a", "ab", "abc", "Ünï?>~"):
        payload = json.dumps({"name": name}, ensure_ascii=False, separators=(",", ":"))
        header = {"alg": "EdDSA", "kid": signer.key_id}
        assert signer.sign({"name": name}) == jws.serialize_compact(header, payload, key, ["EdDSA"])


def test_receipts_that_are_signed_in_batches_keep_their_order(monkeypatch):
    signer, to = Signer(new_private_key()), Addressee(round="r", bidder="b", account="a")
    bids = [StoredBid(f"n{number}", number, number, '{"bid":"1"}') for number in range(7)]
    whole = signing.bids_json(signer, to, bids, total=7), signing.receipt_lines(signer, to, bids)
    monkeypatch.setattr(signing, "FEW_BIDS", 1)
    monkeypatch.setattr(signing, "_SIGNED_AT_ONCE", 3)
    monkeypatch.setattr(signing, "in_own_process", lambda write, *values: write(*values))
    assert signing.bids_json(signer, to, bids, total=7) == whole[0]
    assert signing.receipt_lines(signer, to, bids) == whole[1]
    assert [bid["receipt"] for bid in json.loads(whole[0])["bids"]] == whole[1].decode().split()
