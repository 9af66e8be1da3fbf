"""Using the pages without a browser."""

import re

from stargs.service.pages.visitors import COOKIE


class Visit:
    """Someone who has tried to sign in with a token, or with None has not."""

    def __init__(self, house, token):
        self._http, self.cookie, self.form_key = house.http, {}, ""
        if token:
            self.answer = self._http.post("/sign-in", data={"token": token})
            self._http.cookies.clear()
            self.session = {"name": COOKIE, "value": self.answer.cookies.get(COOKIE)}
            self.cookie = {"Cookie": "{name}={value}".format(**self.session)}
            found = re.search(r'name="form_key" value="(\w+)"', self.get("/").text)
            self.form_key = found[1] if found else ""

    def get(self, path):
        return self._http.get(path, headers=self.cookie)

    def post(self, path, fields=(), headers=(), **options):
        data = {"form_key": self.form_key, **dict(fields)}
        answer = self._http.post(path, data=data, headers=self.cookie | dict(headers), **options)
        self._http.cookies.clear()
        return answer
