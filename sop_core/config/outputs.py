"""The config's tables `[publish]` and `[notify]`: where the results and the news go."""

import re
import warnings
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sop_core.config.addresses import Address, AddressText, SecretText
from sop_core.config.fields import Section, Text, as_list

Format = Literal["csv", "parquet"]
_LONGEST_NAME_BYTES = 63  # PostgreSQL cuts a longer name short without a word


def _schema_name(name: str) -> str:
    if len(name.encode()) > _LONGEST_NAME_BYTES or not name.isprintable():
        raise ValueError(f'it is no name for a schema. Use up to {_LONGEST_NAME_BYTES} letters, such as "sop"')
    return name


def _with_scheme(url: Address) -> Address:
    if not re.match(r"[\w+.-]+://|\$\{", url):
        raise ValueError('it is no address. Start it with its kind, as in "mailtos://" or "postgresql://"')
    return url


with warnings.catch_warnings():
    warnings.filterwarnings("ignore", 'Field name "schema"')  # it hides a method that Pydantic has deprecated

    class Publishing(Section):
        """The files that each table is written as, and a database that the tables also go to."""

        formats: Annotated[tuple[Format, ...], BeforeValidator(as_list)] = ("csv", "parquet")
        url: Annotated[AddressText, AfterValidator(_with_scheme)] | None = None
        schema: Annotated[Text, AfterValidator(_schema_name)] = "sop"  # type: ignore[assignment]
        timeout_seconds: Annotated[float, Field(gt=0, le=86_400, strict=True)] = 60.0

        @model_validator(mode="after")
        def _has_a_database(self) -> Self:
            if self.url is None and "schema" in self.model_fields_set:
                raise ValueError("it sets a schema, but no database. Set url too")
            return self


class Notifying(Section):
    """Who is sent the digest."""

    urls: Annotated[tuple[Annotated[SecretText, AfterValidator(_with_scheme)], ...], BeforeValidator(as_list)] = ()
